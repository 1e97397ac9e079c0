// A small New Keynesian model whose policy rate has a floor. Rates are in percent a year, and the gap in percent.
var gap inflation rate shadow_rate demand costs;
varexo e_demand e_costs e_policy;
parameters habit elasticity indexation slope inertia on_inflation on_gap target real_rate rho_demand rho_costs floor;

// The funds rate's target range was 0 to 0.25 from December 2008 to December 2015.
floor = 0.25;
habit = 0.45; elasticity = 0.05; indexation = 0.3; slope = 0.03; inertia = 0.8; on_inflation = 1.5; on_gap = 0.5;
target = 2; real_rate = 1.5; rho_demand = 0.8; rho_costs = 0.3;

model;
gap = (1 - habit)*gap(+1) + habit*gap(-1) - elasticity/4*(rate - inflation(+1) - real_rate) + demand;
inflation - target = 0.99*(1 - indexation)*(inflation(+1) - target) + indexation*(inflation(-1) - target) + slope*gap + costs;
shadow_rate = inertia*shadow_rate(-1) + e_policy
  + (1 - inertia)*(real_rate + target + on_inflation*(inflation - target) + on_gap*gap);
[name='policy', relax='lower_bound'] rate = shadow_rate;
[name='policy', bind='lower_bound'] rate = floor;
demand = rho_demand*demand(-1) + e_demand;
costs = rho_costs*costs(-1) + e_costs;
end;

occbin_constraints;
name 'lower_bound'; bind shadow_rate <= floor;
end;

steady_state_model;
gap = 0; inflation = target; rate = real_rate + target; shadow_rate = rate; demand = 0; costs = 0;
end;

estimated_params;
habit, beta_pdf, 0.4, 0.05;
elasticity, gamma_pdf, 0.1, 0.05;
indexation, beta_pdf, 0.3, 0.1;
slope, gamma_pdf, 0.02, 0.01;
inertia, beta_pdf, 0.75, 0.1;
on_inflation, normal_pdf, 1.5, 0.25;
on_gap, gamma_pdf, 0.75, 0.3;
target, normal_pdf, 2.25, 0.3;
real_rate, normal_pdf, 1.5, 0.5;
rho_demand, beta_pdf, 0.7, 0.1;
rho_costs, beta_pdf, 0.3, 0.1;
stderr e_demand, inv_gamma_pdf, 0.15, 0.1;
stderr e_costs, inv_gamma_pdf, 0.7, 0.4;
stderr e_policy, inv_gamma_pdf, 0.5, 0.3;
end;

varobs gap inflation rate;
