# Prometheus alert rules for l6cast.
groups:
  - name: l6cast
    rules:
      - alert: L6castUnreachable
        expr: up{job="l6cast"} == 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: The gateway does not answer.}
      - alert: L6castNoCorrections
        expr: l6cast_healthy == 0
        for: 2m
        labels: {severity: page}
        annotations: {summary: No fresh corrections flow. See /health for the reason.}
      - alert: L6castNoStations
        expr: l6cast_problem{code=~"ephemerides|clock"} == 1
        for: 5m
        labels: {severity: page}
        annotations: {summary: "Virtual stations are at risk: {{ $labels.code }}."}
      - alert: L6castNetworkOut
        expr: l6cast_problem{code="network"} == 1
        for: 5m
        labels: {severity: ticket}
        annotations: {summary: Rovers in a CLAS network get no station. See /health for which.}
      - alert: L6castDegraded
        expr: l6cast_monitor_verdict{verdict="degraded"} == 1
        for: 3m
        labels: {severity: ticket}
        annotations: {summary: "Monitor {{ $labels.monitor }} finds CLAS degraded. Fixes may be wrong."}
      - alert: L6castMonitorNeedsAttention
        expr: l6cast_problem{code=~"monitor|satellite"} == 1
        for: 10m
        labels: {severity: ticket}
        annotations: {summary: "A monitor has no verdict, has moved, or has taken out a satellite."}
      - alert: L6castInputLost
        expr: l6cast_input_up == 0 or l6cast_input_age_seconds > 900
        for: 5m
        labels: {severity: ticket}
        annotations: {summary: "Input {{ $labels.input }} delivers nothing."}
      - alert: L6castBrokerLost
        expr: l6cast_mqtt_connected == 0
        for: 2m
        labels: {severity: page}
        annotations: {summary: MQTT devices get nothing from this node.}
      - alert: L6castOverloaded
        expr: increase(l6cast_pipeline_events_total{event="missed_epochs"}[10m]) > 5
        labels: {severity: ticket}
        annotations: {summary: Epochs are missed. Add an edge node.}
      - alert: L6castNeedsAttention
        expr: l6cast_problem{code=~"recording|state|reload|failure"} == 1
        labels: {severity: ticket}
        annotations: {summary: "See /health: {{ $labels.code }}."}
      # Every problem that is not the broadcast's own, and that no rule above names.
      - alert: L6castOtherProblem
        expr: >-
          l6cast_problem{code!~"no_l6|alert|starting|stale|ephemerides|clock|network|degraded",
          code!~"monitor|satellite|recording|state|reload|failure"} == 1
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: "See /health: {{ $labels.code }}."}
