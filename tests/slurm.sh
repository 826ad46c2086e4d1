#!/usr/bin/env bash
# Runs a command beside a one-node Slurm of its own, which listens on loopback only and ends with the command:
#     tests/slurm.sh bash
# It needs Debian's slurmctld, slurmd, slurm-client and munge. SLURM_CONF leads Slurm's commands to it.
set -euo pipefail

home=$(mktemp -d /tmp/slurm-XXXXXX)
chmod 755 "$home"
export SLURM_CONF=$home/slurm.conf
daemons=()

stop() {
    if ((${#daemons[@]} == 3)) && timeout 10 scancel --me --quiet; then
        for _ in {1..75}; do
            [[ $(squeue --noheader) ]] || break
            sleep 0.2
        done
    fi
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$home"
}
trap stop EXIT

read -r controller node < <(python3 -c '
import socket
both = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
print(*(each.getsockname()[1] for each in both))')

# The node claims more cores than it may have, so that several jobs fit.
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$controller
SlurmdPort=$node
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/munge
AuthInfo=socket=$home/munge.socket
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
SlurmctldLogFile=$home/slurmctld.log
SlurmdLogFile=$home/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MailProg=/bin/true
KillWait=10
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8 RealMemory=64000
PartitionName=test Nodes=localhost Default=YES MaxTime=INFINITE
PartitionName=closed Nodes=localhost State=DOWN
CONF

mkdir "$home/state" "$home/spool"
(umask 077 && head -c 128 /dev/urandom >"$home/munge.key")
PATH=$PATH:/usr/sbin
munged --foreground --force --socket="$home/munge.socket" --key-file="$home/munge.key" \
    --pid-file="$home/munged.pid" --seed-file="$home/munge.seed" &>"$home/munged.log" &
daemons+=($!)
for _ in {1..50}; do [[ -S $home/munge.socket ]] || sleep 0.1; done
slurmctld -D &>/dev/null &
daemons+=($!)
slurmd -D -N localhost &>/dev/null &
daemons+=($!)

until [[ $(sinfo --noheader --partition=test --format=%t 2>/dev/null) == idle ]]; do
    if ((SECONDS > 60)); then
        echo "Slurm did not start." >&2
        tail "$home"/*.log >&2
        exit 1
    fi
    sleep 0.2
done
"$@"
