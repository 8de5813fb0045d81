#!/bin/sh
# Fails if a page of the manual links to a file that is not there.
status=0
for page in README.md doc/*.md; do
    for target in $(grep -oE '\]\([^)#:]+[)#]' "$page" | sed 's/^..//; s/.$//'); do
        [ -e "$(dirname "$page")/$target" ] || { echo "$page: no $target"; status=1; }
    done
done
exit $status
