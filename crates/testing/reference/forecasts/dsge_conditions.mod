// The model of ../dsge/nk3.mod after its 200 quarters of data, with the policy rate held for three quarters.
// Dynare's simulations have no noise here, because the file takes `randn` to be zero.
var x pie r g u;
varexo eg eu er is_held held_rate;
parameters beta sigma kappa phi_pi phi_x rho_r rho_g rho_u;

beta = 0.99; sigma = 1.5; kappa = 0.1; phi_pi = 1.5; phi_x = 0.25;
rho_r = 0.7; rho_g = 0.8; rho_u = 0.5;

model;
x = x(+1) - (r - pie(+1))/sigma + g;
pie = beta*pie(+1) + kappa*x + u;
r = (1 - is_held)*(rho_r*r(-1) + (1 - rho_r)*(phi_pi*pie + phi_x*x) + er) + is_held*held_rate;
g = rho_g*g(-1) + eg;
u = rho_u*u(-1) + eu;
end;

shocks;
var eg; stderr 0.3;
var eu; stderr 0.15;
var er; stderr 0.2;
end;

varobs x pie r;
calib_smoother(datafile='nk3_data.csv');
last = cellfun(@(name) oo_.SmoothedVariables.(name)(end), M_.endo_names);

verbatim;
file = fopen('randn.m', 'w'); fprintf(file, 'function z = randn(varargin)\nz = zeros(varargin{:});\n'); fclose(file);
rehash;
M_.endo_histval = last;
end;

conditional_forecast_paths;
var r; periods 1 2 3; values 0.5 0.75 0.75;
var pie; periods 1 2 3; values 0.1 0.2 0;
end;
conditional_forecast(parameter_set=calibration, controlled_varexo=(er, eu), periods=6, replic=2);
surprises = cell2mat(cellfun(@(name) oo_.conditional_forecast.cond.Mean.(name)(2:7), M_.endo_names', 'UniformOutput', false));

// The preprocessor takes no deterministic command beside stochastic ones, so these are plain calls.
verbatim;
options_.periods = 300; options_.dynatol.f = 1e-12;
perfect_foresight_setup;
oo_.endo_simul(:, 1) = last;
oo_.exo_simul(2:4, 4:5) = [1 0.5; 1 0.75; 1 0.75];
perfect_foresight_solver;
delete('randn.m');
answers.source = ['Dynare ' dynare_version];
answers.conventions = 'Means by period and variable. As surprises, er and eu hold r and pie; announced, er holds r.';
answers.names = M_.endo_names; answers.surprises = surprises; answers.announced = oo_.endo_simul(:, 2:7)';
file = fopen('dsge_conditions.json', 'w'); fprintf(file, '%s\n', jsonencode(answers)); fclose(file);
end;
