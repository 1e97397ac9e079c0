function dynare_solution(~)
  % Called by dynare-solution in place of stoch_simul.
  global M_ options_ oo_
  [qz, guess] = deal(options_, oo_);
  qz.qz_criterium = 1 + 1e-6;
  guess.dr = set_state_space(guess.dr, M_, qz);
  reduction = qz;
  reduction.dr_cycle_reduction = true;
  f = fopen(getenv('TIMING_OUT'), 'w');
  for method = {{'QZ', qz}, {'cycle reduction', reduction}}
    [name, o] = method{1}{:};
    seconds = zeros(1, 6);
    for i = 1:numel(seconds)
      wall = tic();
      [dr, info] = resol(0, M_, o, guess);
      seconds(i) = toc(wall);
    end
    if info(1) == 0
      total = sum(abs([dr.ys; dr.ghx(:); dr.ghu(:)]));
      fprintf(f, '%s,%.6f,%.10f\n', name, median(seconds(2:end)), total);
    end
  end
  fclose(f);
  exit(0);
end
