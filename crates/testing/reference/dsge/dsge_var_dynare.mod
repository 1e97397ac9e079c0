// Writes dsge_var.json: Dynare's log posterior at the prior means, for some lags and weights.
// Its estimation command takes the number of observations from a data set that includes the lags,
// but the cross-products from the rows after them. `counting_the_lags` is what that gives, and
// `log_posterior` what the same function gives with the number of those rows.
@#include "dsge_var.mod"

verbatim;
values = csvread('nk3_data.csv', 1, 0);
[output, inflation, rate] = deal(0.4 + values(:, 1), 3.5 + 4*values(:, 2), 5 + 4*values(:, 3));
save('-v6', 'sample.mat', 'output', 'inflation', 'rate');
cases = {};
end;

@#for lags in [1, 3]
estimation(datafile=sample, first_obs=4, nobs=80, dsge_var=1, dsge_varlag=@{lags}, mode_compute=0, mh_replic=0,
           cova_compute=0, nograph, plot_priors=0);
verbatim;
options_.qz_criterium = 1 - 1e-6;
bounds = prior_bounds(bayestopt_, options_.prior_trunc);
explained = dataset_(dataset_.dates(1 + options_.dsge_varlag):dataset_.dates(end));
for weight = [0.2 1 10]
  set_param_value('dsge_prior_weight', weight);
  density = @(counted) -dsge_var_likelihood(bayestopt_.p1, counted, dataset_info, options_, M_, estim_params_, bayestopt_, bounds, oo_);
  cases{end + 1} = sprintf('{"lags": %d, "weight": %g, "rows": %d, "counted": %d, "log_posterior": %.12f, "counting_the_lags": %.12f}', options_.dsge_varlag, weight, rows(dataset_info.Ydata), dataset_.nobs, density(explained), density(dataset_));
end
set_param_value('dsge_prior_weight', 1);
end;
@#endfor

verbatim;
f = fopen('dsge_var.json', 'w');
fprintf(f, '{"data": "rows 4 to 83 of nk3_data.csv, shifted and scaled as in dsge_var_dynare.mod", "cases": [\n%s\n]}\n', strjoin(cases, ",\n"));
fclose(f);
end;
