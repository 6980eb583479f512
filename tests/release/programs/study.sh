# Written against 0.1.0: a study on the command line.
fastlane --version | grep '^fastlane '
fastlane example merge > merge.toml
fastlane sweep merge.toml --output sweep.h5 --workers 1 --set duration=600 --set sweep.replications=1
fastlane summary sweep.h5 --csv table.csv
head -n 1 table.csv | grep '^relaxation_time,ramp_flow,runs,failed,discharge,'
test "$(wc -l < table.csv)" -eq 13
fastlane run sweep.h5 -o one.h5 --set relaxation_time=4 --set ramp_flow=400 --replication 0 --sample-interval 5
fastlane plot one.h5 -o one.svg
test -s one.svg
status=0
fastlane run merge.toml -o one.h5 || status=$?
test $status -eq 2
fastlane run merge.toml -o one.h5 --force --set duration=60
