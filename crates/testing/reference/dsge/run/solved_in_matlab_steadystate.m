function [ys, params, check] = solved_in_matlab_steadystate(ys, exo, M_, options_)
% Sets the rate of depreciation so that capital is four times output.
for k = 1:M_.param_nbr
  eval([M_.param_names{k} ' = M_.params(' int2str(k) ');']);
end
gaps = @(x) [bet*(alpha*x(1)^(alpha - 1) + 1 - x(2)) - 1; x(1)^(1 - alpha) - 4];
[x, ~, flag] = fsolve(gaps, [8; 0.05], optimset('TolFun', 1e-14, 'TolX', 1e-14));
check = flag < 1;
[k, delta, a, g] = deal(x(1), x(2), 1, 0.25);
y = k^alpha;
c = y - g - delta*k;
params = M_.params;
params(strcmp(M_.param_names, 'delta')) = delta;
ys = [y; c; k; a; g];
