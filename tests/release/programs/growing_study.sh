# Written against 0.2.0: cases, a study that grows, its summaries and a page, on the command line.
fastlane example --list | grep sag
cat > merge.toml <<'END'
duration = "5 min"
road = { length = 2000, lanes = 2, inflow = 1800 }
on_ramps.merge = { start = 1000, merge_start = 1100, merge_end = 1300, inflow = 800 }
END
cat merge.toml - > cases.toml <<'END'
sweep = { replications = 2, cases = { today = {}, quiet = { main_flow = 600 } } }
END
cat merge.toml - > design.toml <<'END'
sweep = { design = "sensitivity", samples = 32, keep = ["totals"], main_flow = { min = 300, max = 1200 } }
END

fastlane sweep cases.toml -o cases.h5 --workers 1
fastlane sweep cases.toml -o cases.h5 --workers 1 --set sweep.replications=4 --extend
fastlane summary cases.h5 --outcome exited --against case=today --precision 1% --csv cases.csv
head -n 1 cases.csv | grep '^case,runs,exited,exited_low,exited_high,difference,.*replications_needed'
grep -E '^quiet,4,([^,]+,){3}-[0-9]{2,3}[.,]' cases.csv
fastlane summary cases.h5 --of routes --csv routes.csv
grep '^quiet,merge,main,' routes.csv
fastlane view cases.h5 --set case=quiet --replication 3 --versus relaxation.time=0 --window 60 90 --stretch 900 1400 -o both.html
grep -qi '^<!doctype html>' both.html

fastlane sweep design.toml -o design.h5 --workers 1
fastlane summary design.h5 --of sensitivity --outcome exited | grep main_flow
fastlane plot design.h5 --outcome exited -o design.svg
test -s design.svg
fastlane run design.h5 --set point=17 --trips -o point.h5
fastlane capacity merge.toml -o capacity.h5 --horizon 600 --bottleneck merge --set sweep.replications=2 --workers 1
test -s point.h5
test -s capacity.h5
