"""CP-SAT, HiGHS and SCIP, in processes that can be paused."""
