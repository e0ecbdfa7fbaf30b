#!/usr/bin/env bash
# hylafax.sh PEERS FOLDER PORT: runs faxq and hfaxd, as root, until standard input ends.
# Its one modem is a script. A call is busy while the file "busy" exists, and otherwise leaves its pages in "sent".
set -euo pipefail
peers=$1 spool=$2 port=$3
export LD_LIBRARY_PATH=$peers/hylafax-client/usr/lib/hylafax
cd "$spool"
mkdir etc sendq doneq docq tmp client log info status dev bin sent
mkfifo FIFO
touch etc/setup.cache
printf '^guarded@::%s\n127.0.0.1\n' "$(openssl passwd -1 secret)" >etc/hosts.hfaxd
printf '%s\n' 'SendFaxCmd: bin/send' 'TIFF2FaxCmd: bin/prepare' 'NotifyCmd: /bin/true' "UUCPLockDir: $spool/tmp" >etc/config

cat >bin/prepare <<'SCRIPT'
#!/bin/bash
cp "${*: -1}" "$2"
SCRIPT
cat >bin/send <<'SCRIPT'
#!/bin/bash
job=$3
if [[ -e busy ]]; then
    sed -i 's/^status:.*/status:Busy signal detected/; s/^\(n\|tot\)dials:.*/\1dials:1/; s/^returned:.*/returned:0/' "$job"
    exit 0
fi
install -m 644 "$(sed -n 's/^fax:.*://p' "$job")" "sent/$(sed -n 's/^jobid://p' "$job")_$(sed -n 's/^number://p' "$job")"
sed -i 's/^returned:.*/returned:2/' "$job"
exit 2
SCRIPT
chmod +x bin/*
chmod 600 etc/hosts.hfaxd
chown -R uucp:uucp ./*
chmod 777 .

trap 'kill $(jobs -p); rm -rf "${spool:?}"/*' EXIT
"$peers/hylafax-server/usr/sbin/faxq" -D -q "$spool" &
"$peers/hylafax-server/usr/sbin/hfaxd" -d -q "$spool" -l 127.0.0.1 -i "$port" &
# Any line plugs the modem in. It keeps saying that it is ready, as faxgetty would after each call.
read -r _ || exit 0
until read -r -t 0.3 _ || (($? == 1)); do
    "$peers/hylafax-server/usr/lib/hylafax/bin/faxmodem" -q "$spool" line </dev/null 2>/dev/null || true
done
