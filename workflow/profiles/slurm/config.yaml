# Needs the extra: .venv/bin/pip install -e ".[slurm]". See docs/campaigns.md.
executor: slurm
jobs: 100
keep-going: true
rerun-incomplete: true
latency-wait: 60
default-resources:
  mem_mb: 4000
  runtime: 60  # minutes
  # slurm_account: your_account
  # slurm_partition: your_partition
