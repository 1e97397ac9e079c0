function [ys, params, check] = file_steadystate(ys, exo, M_, options_)
% The steady state of block.mod, with the loops and the check that such files usually have.
for i = 1:M_.param_nbr
  eval([M_.param_names{i} ' = M_.params(' int2str(i) ');']);
end
params = M_.params;
a = 1;
g = 0.25;
k = (alpha/(1/bet - 1 + delta))^(1/(1 - alpha));
y = k^alpha;
c = y - g - delta*k;
check = c <= 0;
if check
  return
end
for i = 1:M_.param_nbr
  eval(['params(' int2str(i) ') = ' M_.param_names{i} ';']);
end
for i = 1:M_.orig_endo_nbr
  eval(['ys(' int2str(i) ') = ' M_.endo_names{i} ';']);
end
