# Written against 0.2.0: from made-up detector data to a fitted road, on the command line.
cat > road.toml <<'END'
clock_start = "07:00"
duration = "15 min"
warm_up = "5 min"
road = { length = "1 km", lanes = 1, inflow = { station = "A" } }
detectors.positions = { A = 0, B = 400, C = 800 }
fit."vehicles.car.max_speed" = { min = 20, max = 40 }
END
echo 'station,time,count,speed (km/h)' > loops.csv
for day in 20 21; do
    for minute in 00 05 10; do
        for station in A B C; do
            echo "$station,2024-03-$day 07:$minute,$((day + 10)),90" >> loops.csv
        done
    done
done

fastlane compare road.toml loops.csv -o before.h5 --replications 1 --set vehicles.car.max_speed=30 --workers 1
fastlane fit road.toml loops.csv -o fitted.toml --runs 100 --workers 1
grep -E '^max_speed = 2[456]\.' fitted.toml  # 90 km/h is 25 m/s
status=0
fastlane fit road.toml loops.csv -o fitted.toml --minutes 0.01 || status=$?
test $status -eq 2
fastlane compare fitted.toml --day 2024-03-21 -o after.svg --workers 1 > scores.txt
test -s before.h5
test -s after.svg
grep 2024-03-21 scores.txt
test "$(grep -c 2024-03-20 scores.txt)" -eq 0
