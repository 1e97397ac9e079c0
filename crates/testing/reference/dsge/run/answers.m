% Writes NAME.json with Dynare's results for the last command of each NAME.mod, under the names that
% `macrobayes run` gives them. Run it in a copy of this folder: octave answers.m [NAME...]
addpath /usr/lib/dynare/matlab
function s = named(names, values)
  s = struct();
  for k = 1:numel(names), s.(names{k}) = values(k, :); end
end
function s = table(names, columns, values)
  for k = 1:numel(names), s.(names{k}) = named(columns, values(k, :)'); end
end
function r = results(name)
  global M_ oo_ options_ bayestopt_
  shown = evalin('base', 'var_list_');
  numbers = @(values) strsplit(num2str(values));
  own = @(s) rmfield(s, setdiff(fieldnames(s), M_.endo_names(1:M_.orig_endo_nbr)));
  text = fileread([name '.mod']);
  switch regexp(text, '(\w+)[^\n]*\s*$', 'tokens', 'once'){1}
    case 'stoch_simul'
      r.moments = table(shown, {'mean', 'variance'}, [oo_.mean, diag(oo_.var)]);
      r.correlations = table(shown, shown, oo_.var ./ sqrt(diag(oo_.var) * diag(oo_.var)'));
      r.autocorrelations = table(shown, numbers(1:options_.ar), cell2mat(cellfun(@diag, oo_.autocorr, 'UniformOutput', false)));
      r.variance_decomposition = table(shown, M_.exo_names, oo_.variance_decomposition / 100);
      for k = 1:numel(options_.conditional_variance_decomposition)
        r.conditional_variance_decomposition.(num2str(options_.conditional_variance_decomposition(k))) = ...
          table(shown, M_.exo_names, squeeze(oo_.conditional_variance_decomposition(:, k, :)));
      end
      for shock = M_.exo_names', for variable = shown'
        if options_.irf, r.responses.(shock{1}).(variable{1}) = oo_.irfs.([variable{1} '_' shock{1}]); end
      end, end
      rows = oo_.dr.inv_order_var(cellfun(@(one) find(strcmp(one, M_.endo_names)), shown));
      state = find(oo_.dr.state_var == 3);
      r.decision_rule = table({'k(-1)', 'eg'}, shown, [oo_.dr.ghx(rows, state), oo_.dr.ghu(rows, 2)]');
      if options_.order == 2
        terms = [oo_.dr.ghs2 / 2, oo_.dr.ghuu(:, 1) / 2, oo_.dr.ghxu(:, 3 * state - 2)];
        r.decision_rule = table({'(correction)', 'ea*ea', 'k(-1)*ea'}, shown, terms(rows, :)');
      end
    case 'forecast'
      % Dynare 5.3's bands are too narrow from the second period on, even for an autoregression.
      r.mean = oo_.forecast.Mean;
    case 'conditional_forecast'
      r.mean = structfun(@(x) x(2:end), own(oo_.conditional_forecast.cond.Mean), 'UniformOutput', false);
    case 'calib_smoother'
      r = struct('smoothed_variables', own(oo_.SmoothedVariables), 'smoothed_shocks', oo_.SmoothedShocks, ...
                 'filtered_variables', own(oo_.UpdatedVariables), 'predicted_variables', own(oo_.FilteredVariables));
    case 'shock_decomposition'
      parts = @(columns) named(shown, squeeze(sum(oo_.shock_decomposition([1 3], columns, :), 2)));
      r.decomposition = struct('supply', parts(1), 'all demand', parts(2:3), 'initial conditions', parts(4));
    case 'estimation'
      mode = load([name '/Output/' name '_mode.mat']);
      names = regexprep(bayestopt_.name, '^(e[ac])$', 'stderr $1');
      if any(bayestopt_.pshape)
        r.parameters = table(names, {'mode', 'standard_error'}, [mode.xparam1, sqrt(diag(inv(mode.hh)))]);
        r.log_posterior = oo_.posterior.optimization.log_density;
        r.laplace = oo_.MarginalDensity.LaplaceApproximation;
      else
        r.parameters = table(names, {'estimate', 'standard_error'}, [mode.xparam1, sqrt(diag(inv(mode.hh)))]);
        r.log_likelihood = oo_.posterior.optimization.log_density;
      end
      r.smoothed_shocks = oo_.SmoothedShocks;
      if options_.forecast, r.forecast_mean = oo_.forecast.Mean; end
  end
end
names = argv()';
if isempty(names), names = strrep(glob('*.mod')', '.mod', ''); end
for name = names
  clear -global
  dynare(name{1}, 'nograph', 'nointeractive', 'noclearall', 'nolog');
  file = fopen([name{1} '.json'], 'w');
  fprintf(file, '%s\n', regexprep(jsonencode(results(name{1})), '(\.\d*?[1-9]\d{8})\d+', '$1'));
  fclose(file);
end
