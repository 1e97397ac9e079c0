function dynare_task(task)
  % Called by dynare-task at the end of a model file.
  global M_ options_ oo_ dataset_ dataset_info estim_params_ bayestopt_
  o = options_;
  [o.verbosity, o.noprint] = deal(0, true);
  switch task
    case 'foresight'
      by_blocks = o;
      by_blocks.stack_solve_algo = 6;
      methods = {'sparse LU', @() path_size(M_, o, oo_); 'Laffargue-Boucekkine-Juillard', @() path_size(M_, by_blocks, oo_)};
    case 'occbin'
      point = get_all_parameters(estim_params_, M_);
      bounds = struct('lb', -Inf(size(point)), 'ub', Inf(size(point)));
      o.qz_criterium = 1 - 1e-6;
      methods = {'piecewise Kalman filter', @() -dsge_likelihood(point, dataset_, dataset_info, o, M_, estim_params_, bayestopt_, bounds, oo_)};
    case 'third_order'
      [o.order, o.k_order_solver, o.qz_criterium] = deal(3, true, 1 + 1e-6);
      methods = {'k-order solver', @() terms_size(M_, o, oo_)};
  end
  f = fopen(getenv('TIMING_OUT'), 'w');
  for method = methods'
    seconds = zeros(1, 6);
    for i = 1:numel(seconds)
      before = cputime();
      value = method{2}();
      seconds(i) = cputime() - before;
    end
    fprintf(f, '%s,%.6f,%.10f\n', method{1}, median(seconds(2:end)), value);
  end
  fclose(f);
end

function total = path_size(M, options, oo)
  oo = perfect_foresight_solver_core(M, options, oo);
  total = sum(sum(abs(oo.endo_simul(:, 2:end - 1) - oo.steady_state)));
end

function total = terms_size(M, options, oo)
  dr = resol(0, M, options, oo);
  total = sum(abs(dr.ghxxx(:))) + 3 * sum(abs([dr.ghxxu(:); dr.ghxuu(:)])) + sum(abs(dr.ghuuu(:)));
end
