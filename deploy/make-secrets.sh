#!/bin/sh
# Makes what is missing of a private CA, the broker's certificate, and a random password for
# Grafana, PostgreSQL and each user in mosquitto/acl. What exists is kept: delete a file to renew it.
set -eu

if [ $# -lt 1 ]; then
    echo "usage: $0 FOLDER [HOST...]   (the names and addresses by which gauges reach the broker)" >&2
    exit 2
fi
logins=$(awk '$1 == "user" { print $2 }' "$(dirname "$0")/mosquitto/acl")

# Compose mounts each file with the owner and mode that it has here, and every container has a user
# of its own. So the files are readable, and it is the folder that keeps others out.
umask 022
mkdir -p "$1"
chmod 700 "$1"
cd "$1"
shift

names=DNS:mosquitto,DNS:localhost,IP:127.0.0.1
for host in "$@"; do
    case $host in
        "" | *[!A-Za-z0-9.:-]*) echo "'$host' is neither a host name nor an address" >&2; exit 2 ;;
        *:*) names=$names,IP:$host ;;
        *[!0-9.]*) names=$names,DNS:$host ;;
        *) names=$names,IP:$host ;;
    esac
done

# RSA, which the TLS libraries of older devices all know.
certify() {
    name=$1
    shift
    openssl genpkey -quiet -algorithm RSA -pkeyopt rsa_keygen_bits:2048 -out "$name.key"
    openssl req -config /dev/null -new -x509 -key "$name.key" -subj "/CN=nextsample $name" \
        -addext subjectKeyIdentifier=hash -out "$name.crt" "$@"
}

if [ ! -e ca.crt ]; then
    certify ca -days 7300 \
        -addext basicConstraints=critical,CA:TRUE -addext keyUsage=critical,keyCertSign,cRLSign
    rm -f broker.crt
fi
if [ ! -e broker.crt ]; then
    certify broker -days 1825 -CA ca.crt -CAkey ca.key -addext authorityKeyIdentifier=keyid \
        -addext extendedKeyUsage=serverAuth -addext "subjectAltName=$names"
    chmod 644 broker.key
fi
for host in "$@"; do
    case ,$names, in
        *",IP:$host,"*) check=-checkip ;;
        *) check=-checkhost ;;
    esac
    if openssl x509 -in broker.crt -noout "$check" "$host" | grep -q NOT; then
        echo "broker.crt does not name $host: delete it, and run this again with every host" >&2
        exit 2
    fi
done

for login in $logins grafana-admin postgres-admin postgres-nextsample postgres-grafana; do
    [ -s "$login.password" ] || openssl rand -hex -out "$login.password" 16
done

# The format of `mosquitto_passwd -H sha512`, which a host with only containers lacks. A fast hash
# is enough for 128 random bits.
for login in $logins; do
    salt=$(openssl rand -base64 12)
    hash=$({ tr -d '\r\n' < "$login.password"; echo "$salt" | openssl base64 -d; } |
        openssl dgst -sha512 -binary | openssl base64 -A)
    echo "$login:\$6\$$salt\$$hash"
done > passwords

echo "The secrets are in $PWD. The broker's certificate ends on" \
    "$(openssl x509 -in broker.crt -noout -enddate | cut -d= -f2)."
