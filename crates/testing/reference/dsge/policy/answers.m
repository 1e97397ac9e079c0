% Writes NAME.json for each model file here, or for those in the environment variable ONLY. Run it in a copy of the folder.
addpath /usr/lib/dynare/matlab;
files = regexprep({dir('*.mod').name}, '\.mod$', '');
if ~isempty(getenv('ONLY')), files = strsplit(getenv('ONLY')); end

function named = by_name(names, rows)
  for i = 1:numel(names), named.(names{i}) = rows(i, :); end
end

% The names of last period's states and of the shocks, as in `k(-2)`.
function names = inputs(M, dr)
  names = {};
  for i = dr.order_var(M.nstatic + (1:M.nspred))'
    names{end + 1} = [M.endo_names{i} '(-1)'];
    for aux = M.aux_vars
      if aux.endo_index == i && aux.type == 1
        names{end} = sprintf('%s(%d)', M.endo_names{aux.orig_index}, aux.orig_lead_lag - 1);
      elseif aux.endo_index == i && aux.type == 3
        names{end} = sprintf('%s(%d)', M.exo_names{aux.orig_index}, aux.orig_lead_lag - 1);
      end
    end
  end
end

function answer = solved(name)
  global M_ oo_ options_
  evalin('base', ['dynare ' name ' nograph nointeractive noclearall']);
  names = M_.endo_names(1:M_.orig_endo_nbr);
  answer = struct();
  if ~isempty(options_.datafile)
    global dataset_ dataset_info estim_params_ bayestopt_
    [point, bounds] = deal(get_all_parameters(estim_params_, M_), struct('lb', -Inf, 'ub', Inf));
    options_.qz_criterium = 1 - 1e-6;
    filter = {@dsge_likelihood, @occbin.IVF_posterior}{1 + options_.occbin.likelihood.inversion_filter};
    answer.log_likelihood = -filter(point, dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, bounds, oo_);
  elseif isfield(oo_, 'occbin')
    answer.paths = by_name(names, oo_.occbin.simul.piecewise(1:40, :)');
  elseif isfield(oo_, 'deterministic_simulation')
    answer.paths = by_name(names, oo_.endo_simul(:, M_.maximum_lag + (1:40)));
  elseif isfield(oo_, 'forecast')
    answer.mean = oo_.forecast.Mean;
  elseif isfield(oo_, 'osr')
    answer.objective = oo_.osr.objective_function;
  elseif options_.order == 3
    answer.states = inputs(M_, oo_.dr);
    for field = {'ghxxx', 'ghxxu', 'ghxuu', 'ghuuu', 'ghxss', 'ghuss'}
      answer.(field{1}) = oo_.dr.(field{1})(oo_.dr.inv_order_var(1:numel(names)), :);
    end
    answer.shocks = 0.05 * sin((1:20)' * [1 2.3]);
    options_.pruning = true;
    answer.path = simult_(M_, options_, oo_.dr.ys, oo_.dr, answer.shocks, 3)(1:numel(names), 2:end)';
  else
    answer.steady_state = by_name(names, oo_.dr.ys);
    options_.order = 1;
    for j = 1:M_.exo_nbr
      impulse = zeros(20, M_.exo_nbr);
      impulse(1, j) = sqrt(M_.Sigma_e(j, j));
      path = simult_(M_, options_, oo_.dr.ys, oo_.dr, impulse, 1) - simult_(M_, options_, oo_.dr.ys, oo_.dr, 0 * impulse, 1);
      answer.irf.(M_.exo_names{j}) = by_name(names, path(:, 2:end));
    end
    value = oo_.planner_objective_value;
    answer.unconditional = value.unconditional;
    answer.conditional = value.conditional.steady_initial_multiplier;
    answer.without_promises = value.conditional.zero_initial_multiplier;
  end
end

for name = files
  clear -global;
  file = fopen([name{1} '.json'], 'w');
  fputs(file, [jsonencode(solved(name{1})) "\n"]);
  fclose(file);
end
