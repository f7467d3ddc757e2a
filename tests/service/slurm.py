"""A private one-node Slurm cluster, from Debian's slurmctld, slurmd, slurm-client and munge.

It needs root, and listens in a network namespace of its own.
"""

import os
import shutil
import socket
import sys

from harness import MPI_SETTINGS, Sandbox, main, run, skip, until


def start_cluster(box: Sandbox) -> None:
    """Points this process, and so all that it starts, at the new cluster."""
    home = box.path / "slurm"
    home.mkdir()
    key = home / "munge.key"
    key.touch(0o600)
    key.write_bytes(os.urandom(128))
    files = {"key-file": key, "socket": home / "munge", "pid-file": home / "munge.pid"}
    files["seed-file"] = home / "munge.seed"
    box.start("munged", "--foreground", "--force", *(f"--{k}={v}" for k, v in files.items()))
    until((home / "munge").exists, "munged")

    node = socket.gethostname().split(".")[0]
    keys = {
        "ClusterName": "test",
        "SlurmctldHost": f"{node}(127.0.0.1)",
        "AuthInfo": f"socket={home / 'munge'}",
        "StateSaveLocation": home,
        "SlurmdSpoolDir": home,
        "SlurmctldPidFile": home / "controller.pid",
        "SlurmdPidFile": home / "node.pid",
        "ProctrackType": "proctrack/linuxproc",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU",
        "SlurmdParameters": "config_overrides",
        "SchedulerParameters": "sched_interval=1,batch_sched_delay=0",
        "NodeName": f"{node} NodeAddr=127.0.0.1 CPUs=8",
        "PartitionName": f"short Nodes={node} Default=YES MaxTime=10",
    }
    config = home / "slurm.conf"
    config.write_text("".join(f"{name}={value}\n" for name, value in keys.items()))
    os.environ["SLURM_CONF"] = str(config)
    os.environ["OMPI_MCA_btl"] = MPI_SETTINGS["OMPI_MCA_btl"]
    box.start("slurmctld", "-D")
    box.start("slurmd", "-D")
    until(lambda: "idle" in run("sinfo", "-h", "-o", "%T", status=None).stdout, "an idle node")


def queue() -> list[str]:
    return run("squeue", "--noheader", "--format=%i").stdout.split()


def empty_queue() -> None:
    run("scancel", "--partition=short")
    until(lambda: not queue(), "Slurm's jobs to end")


def main_with_slurm() -> None:
    os.environ["PATH"] += ":/usr/sbin"
    programs = ("munged", "slurmctld", "slurmd", "sbatch")
    if os.geteuid() != 0 or not all(map(shutil.which, programs)):
        skip("this needs root and Slurm: deploy/install-deps.sh --slurm")
    if not os.environ.get("FWI_UNSHARED"):
        if run("unshare", "--net", "true", status=None).returncode != 0:
            skip("this machine does not allow new namespaces")
        os.environ["FWI_UNSHARED"] = "1"
        os.execvp("unshare", ["unshare", "--net", sys.executable, *sys.argv])
    run("ip", "link", "set", "lo", "up")
    # Slurm and mpirun both want an interface beside loopback. This one leads nowhere.
    run("ip", "link", "add", "name", "near", "up", "type", "veth", "peer", "name", "far")
    run("ip", "link", "set", "far", "up")
    run("ip", "address", "add", "10.213.0.1/30", "dev", "near")
    main()
