"""A Ray cluster of two nodes. Prints its address, and loses a node for each line that it reads."""

import os
import signal
import sys

from ray.cluster_utils import Cluster

QUICK_TO_NOTICE = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 500}
NODE = {"num_cpus": 1, "num_gpus": 0, "node_ip_address": "127.0.0.1", "object_store_memory": 10**8}


def add_node(name, **options):
    os.environ["NODE_NAME"] = name
    return cluster.add_node(**NODE, **options, wait=False)


signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
cluster = Cluster()
try:
    add_node("head", include_dashboard=False, _system_config=QUICK_TO_NOTICE)
    second = add_node("second")
    print(cluster.address, flush=True)
    for _ in sys.stdin:
        second.kill_all_processes(check_alive=False, allow_graceful=False, wait=True)
finally:
    cluster.shutdown()
