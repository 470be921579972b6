#!/bin/sh
# Write .env in this folder for docker-compose.yml, with new passwords and keys.
set -eu
if [ -e .env ]; then
  echo ".env is here already, and is left as it is." >&2
  exit 2
fi

password() { od -An -N24 -tx1 /dev/urandom | tr -d ' \n'; }

umask 077
cat > .env <<END
POSTGRES_PASSWORD=$(password)
TEMPORAL_DB_PASSWORD=$(password)
RECORDS_DB_PASSWORD=$(password)
BACKSTOP_ENCRYPTION_KEYS=$(head -c 32 /dev/urandom | base64)
BACKSTOP_WEB_KEY=$(head -c 32 /dev/urandom | base64)
END
echo "Wrote .env. Keep a copy apart from your backups: without its encryption key, no history can be read."
