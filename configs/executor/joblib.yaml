# Processes on this machine; n_jobs sets how many
_target_: fairbench.runner.executors.Joblib
