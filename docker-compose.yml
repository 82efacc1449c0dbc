# docker compose up                     the simulated demo, with mosquitto
# docker compose --profile cluster up   also two ingest nodes, two edges and HAProxy on 2102
#
# Ports are published on the host's loopback only. For a real receiver, and before opening
# them further, see docs/deployment.md. Once the broker needs a login, set BROKER to
# mqtt://l6cast:PASSWORD@mosquitto.
x-l6cast: &l6cast
  build: {context: ., dockerfile: deploy/Dockerfile}
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  ulimits: {nofile: 65536}
  depends_on: [mosquitto]

x-edge: &edge
  <<: *l6cast
  profiles: [cluster]
  command: [serve, -c, /etc/l6cast/l6cast.toml,
            --input, &broker "${BROKER:-mqtt://mosquitto}", --mqtt, *broker]
  volumes:
    - ./deploy/examples/edge.toml:/etc/l6cast/l6cast.toml:ro
    # For the edges' `users` line. Mount the folder, since `l6cast user` replaces the file.
    #- ./users:/etc/l6cast/users:ro

services:
  gateway:
    <<: *l6cast
    command: [demo, --ntrip, "0.0.0.0:2101", --http, "0.0.0.0:8080", --mqtt, *broker]
    ports: ["127.0.0.1:2101:2101", "127.0.0.1:8080:8080"]

  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    # The whole folder, for mosquitto.conf, mosquitto.acl and the password file that you make.
    volumes: ["./deploy:/mosquitto/config:ro"]
    ports: ["127.0.0.1:1883:1883"]

  ingest1:
    <<: *l6cast
    profiles: [cluster]
    command: [serve, -c, /etc/l6cast/l6cast.toml,
              --input, "${RECEIVER1:-tcp://roof1:28785}", --mqtt, *broker]
    volumes: ["./deploy/examples/ingest.toml:/etc/l6cast/l6cast.toml:ro", "ingest1:/var/lib/l6cast"]

  ingest2:
    <<: *l6cast
    profiles: [cluster]
    command: [serve, -c, /etc/l6cast/l6cast.toml,
              --input, "${RECEIVER2:-tcp://roof2:28785}", --mqtt, *broker]
    volumes: ["./deploy/examples/ingest.toml:/etc/l6cast/l6cast.toml:ro", "ingest2:/var/lib/l6cast"]

  edge1: *edge
  edge2: *edge

  haproxy:
    image: haproxy:2.8
    profiles: [cluster]
    restart: unless-stopped
    depends_on: [edge1, edge2]
    ulimits: {nofile: 131072}
    environment:
      NTRIP_LISTEN: "0.0.0.0:2101"
      EDGE_DNS: "127.0.0.11:53" # Docker's own name server
      EDGE1_NTRIP: "edge1:2101"
      EDGE1_HTTP_PORT: "8080"
      EDGE2_NTRIP: "edge2:2101"
      EDGE2_HTTP_PORT: "8080"
    volumes: ["./deploy/haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro"]
    networks: {default: {ipv4_address: 172.29.6.10}}
    ports: ["127.0.0.1:2102:2101"]

networks:
  default:
    ipam: {config: [{subnet: 172.29.6.0/24, ip_range: 172.29.6.128/25}]}

volumes:
  ingest1:
  ingest2:
