#!/bin/sh
# Opens the kiosk page for eeg-authd-browser.service. Arguments are passed on to Chromium.
set -eu
umask 077

# Every user can read a command line, so the token travels in a private page that redirects.
start=$RUNTIME_DIRECTORY/start.html
token=$(cat "$CREDENTIALS_DIRECTORY/kiosk.token")
options="${KIOSK_DEVICE:+&amp;device=$KIOSK_DEVICE}${KIOSK_CUES:+&amp;cues=$KIOSK_CUES}"
cat >"$start" <<PAGE
<!doctype html>
<meta http-equiv="refresh" content="0; url=$KIOSK_URL/#token=$token$options">
PAGE

# The page recovers from a restart of the daemon, but only once it has loaded.
until curl --silent --noproxy '*' --max-time 5 --output /dev/null "$KIOSK_URL/healthz"; do sleep 1; done

exec chromium --kiosk --ozone-platform=wayland --user-data-dir="$RUNTIME_DIRECTORY/profile" \
    --no-first-run --noerrdialogs --disable-background-networking --disable-pinch \
    --autoplay-policy=no-user-gesture-required "$@" "file://$start"
