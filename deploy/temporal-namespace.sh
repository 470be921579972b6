#!/bin/sh
# Give the cluster at TEMPORAL_ADDRESS the namespace TEMPORAL_NAMESPACE, with RETENTION and Backstop's search
# attributes. Running it again is safe.
set -eu
: "${TEMPORAL_ADDRESS:?}" "${TEMPORAL_NAMESPACE:?}" "${RETENTION:?}"

# A server that has just started, or a namespace that has just been made, is not ready at once.
patiently() {
  tries=60
  until "$@"; do
    tries=$((tries - 1))
    [ "$tries" -gt 0 ] || exit 1
    sleep 1
  done
}

keep_namespace() {
  verb=create
  if temporal operator namespace describe --namespace "$TEMPORAL_NAMESPACE" >/dev/null 2>&1; then verb=update; fi
  temporal operator namespace "$verb" --namespace "$TEMPORAL_NAMESPACE" --retention "$RETENTION"
}

patiently keep_namespace
for name in BackstopFund BackstopMember BackstopPhase; do
  patiently temporal operator search-attribute create --namespace "$TEMPORAL_NAMESPACE" --name "$name" --type Keyword
done
