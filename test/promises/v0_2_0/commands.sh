#!/bin/sh
# A user's script for version 0.2.0 of the commands. Never edit it: it passed on that release as it stands.
set -eu
files=$(dirname "$0")/files

msbp record demo --model body --seconds 0.4 --jpeg --out clip
msbp track clip --model body --set max_people=4 --out people.csv
columns=$(head -n 1 "$files/body.csv" | tr -d '\r')
count=$(echo "$columns" | tr , '\n' | wc -l)
test "$(head -n 1 people.csv | tr -d '\r' | cut -d , -f "1-$count")" = "$columns"
cut -d , -f "$count" people.csv | grep -q sitting
grep -q ',l_ankle,tracked,' people.csv

msbp plot "$files/body.csv" --part '*knee' --out knees.svg
grep -q l_knee knees.svg
