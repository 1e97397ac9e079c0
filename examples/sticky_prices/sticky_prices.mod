// Canova (2007), Example 11.13: equations (11.31) to (11.33), in per cent a quarter.

var gap inflation rate demand cost;
varexo e_demand e_cost e_policy;
parameters beta risk_aversion labour stickiness smoothing phi_inflation phi_gap
  rho_demand rho_cost var_demand var_cost var_policy;

model(linear);
  # kappa = (1 - stickiness)*(1 - beta*stickiness)*(risk_aversion + labour)/stickiness;
  gap = gap(+1) - (rate - inflation(+1))/risk_aversion + demand;
  inflation = beta*inflation(+1) + kappa*gap + cost;
  rate = smoothing*rate(-1) + (1 - smoothing)*(phi_inflation*inflation(-1) + phi_gap*gap(-1))
    + sqrt(var_policy)*e_policy;
  demand = rho_demand*demand(-1) + sqrt(var_demand)*e_demand;
  cost = rho_cost*cost(-1) + sqrt(var_cost)*e_cost;
end;

shocks;
  var e_demand = 1;
  var e_cost = 1;
  var e_policy = 1;
end;

estimated_params;
  // The book gives beta priors by their shapes.
  @#for (name, a, b) in [("beta", 98, 3), ("stickiness", 9, 3), ("smoothing", 6, 2), \\
                         ("rho_demand", 17, 3), ("rho_cost", 17, 3)]
  @{name}, beta_pdf, @{a/(a + b)}, @{sqrt(a*b/(a + b + 1))/(a + b)};
  @#endfor
  risk_aversion, 1, 0, inf, normal_pdf, 1, 0.375;
  labour, 2, 0, inf, normal_pdf, 2, 0.75;
  phi_inflation, normal_pdf, 1.7, 0.1;
  phi_gap, normal_pdf, 0.5, 0.05;
  // Shape 4 and scale 0.05, which give the prior moments of Table 11.3.
  @#for shock in ["demand", "cost", "policy"]
  var_@{shock}, inv_gamma2_pdf, 0.05/3, 0.05/sqrt(18);
  @#endfor
end;

varobs gap inflation rate;
