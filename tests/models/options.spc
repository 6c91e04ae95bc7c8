* Options for any model.
Begin  A short run
   Maximize
   Objective = COST
   Iterations limit         50   * enough for a test
   Feasibility tolerance    1.0D-7
   Upper bound              100
   Crash option             3
End    A short run
