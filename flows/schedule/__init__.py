"""Run the nightly flow and the periodic reports on the project's cron lines.

Prefect fires and records the runs. The journal decides what is owed, so that nothing is lost or done twice when the
machine or the server was down.
"""
