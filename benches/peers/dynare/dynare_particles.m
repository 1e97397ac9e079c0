function dynare_particles(~)
  % Called by dynare-particles in place of the estimation command.
  global options_
  options_.order = 1;
  p = dynare_posterior(false);
  o = p.options;
  [o.order, o.particle.pruning] = deal(2, true);
  o.particle.algorithm = 'sequential_importance_particle_filter';
  o.threads.local_state_space_iteration_2 = 1;
  seconds = zeros(3, 1);
  for i = 1:numel(seconds)  % the first warms up
    start = cputime();
    value = -non_linear_dsge_likelihood(p.x, p.args{1:2}, o, p.args{4:end});
    seconds(i) = cputime() - start;
  end
  prior = priordens(p.x, p.prior.pshape, p.prior.p6, p.prior.p7, p.prior.p3, p.prior.p4);
  f = fopen(getenv('TIMING_OUT'), 'w'); fprintf(f, '%.6f %.6f\n', min(seconds(2:end)), value - prior); fclose(f);
  exit(0);
end
