"""The Grafana dashboard's queries, in a real Prometheus that scrapes the demo."""

import json
import re
import urllib.parse
import urllib.request

from tests.support import needs
from tests.support.net import accepts, free_port, wait_for
from transcoders.gga import _checksum

DASHBOARD = json.loads((needs.ROOT / "deploy/grafana.json").read_text())
SLOW = "l6cast_monitor_rms_meters", "l6cast_network_restlessness_cm"  # empty for up to a cycle
FIXED = b"GPGGA,000000.00,3540.800,N,13946.200,E,4,12,1.0,40.0,M,0.0,M,1.0,0001"


def prometheus(lab, target):
    """Returns a function that asks its API."""
    port, opener = free_port(), urllib.request.build_opener(urllib.request.ProxyHandler({}))
    job = {"job_name": "l6cast", "scrape_interval": "1s", "static_configs": [{"targets": [target]}]}
    config = lab.write("prometheus.yml", json.dumps({"scrape_configs": [job]}))
    options = f"--config.file={config}", f"--storage.tsdb.path={lab.folder / 'series'}"
    server = lab.run("prometheus", *options, f"--web.listen-address=127.0.0.1:{port}")
    wait_for(lambda: accepts(port) and "ready to receive" in server.log)

    def ask(path, **fields):
        url = f"http://127.0.0.1:{port}/api/v1/{path}?{urllib.parse.urlencode(fields)}"
        with opener.open(url, timeout=30) as answer:
            return json.load(answer)["data"]

    return ask


def test_each_panel_finds_its_metric_and_the_labels_of_its_legend(lab):
    broker = lab.mosquitto()
    demo = lab.gateway("demo", "--mqtt", broker.url)
    ask = prometheus(lab, node := f"127.0.0.1:{demo.http}")
    wait_for(lambda: demo.json()["mqtt"]["connected"])
    lab.publish(broker, "l6cast/rovers/ann/gga", b"$%b*%02X" % (FIXED, _checksum(FIXED)))
    namesake = {"online": True, "instance": "other"}  # a harmless problem, for its panel
    variable = DASHBOARD["templating"]["list"][1]["query"]
    metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable).groups()
    assert wait_for(lambda: ask(f"label/{label}/values", **{"match[]": metric})) == [node]
    waiting, values = {each["title"]: each["targets"] for each in DASHBOARD["panels"]}, {}

    def all_have_data():
        lab.publish(broker, f"l6cast/status/{demo.json()['node']}", json.dumps(namesake).encode())
        for title, [target] in list(waiting.items()):
            query = target["expr"].replace("$instance", node).replace("$__rate_interval", "1m")
            if series := ask("query", query=query)["result"]:
                labels = set(re.findall(r"{{(\w+)}}", target.get("legendFormat", "")))
                assert all(labels <= each["metric"].keys() for each in series), title
                values[title] = [float(each["value"][1]) for each in series]
                del waiting[title]
            elif any(f"({name}{{" in query and ask("metadata", metric=name) for name in SLOW):
                values[title] = []
                del waiting[title]
        print("no data yet:", *waiting, sep="\n  ")
        return not waiting

    wait_for(all_have_data, 60, 0.5)
    assert len(values) == len(DASHBOARD["panels"])
    assert values["Share of rovers fixed"] == [1]
