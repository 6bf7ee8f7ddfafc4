"""The multiple-choice knapsack, to which both objectives of `crossing-invest` reduce."""
