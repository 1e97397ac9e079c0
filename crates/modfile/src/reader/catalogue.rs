//! Dynare's statements and options that are skipped or refused, by the reason. The manual lists the same.

/// Commands that only print, plot or save, and leave nothing behind that a later result depends on.
pub(super) const REPORTS: &str = "model_diagnostics model_info write_latex_dynamic_model \
    write_latex_static_model write_latex_original_model write_latex_steady_state_model \
    write_latex_parameter_table write_latex_definitions write_latex_prior_table collect_latex_files \
    print_bytecode_dynamic_model print_bytecode_static_model save_params_and_steady_state \
    plot_shock_decomposition initial_condition_decomposition squeeze_shock_decomposition forecast \
    plot_conditional_forecast rplot dynatype dynasave model_comparison generate_trace_plots \
    model_local_variable dsample prior_function posterior_function trace_plot mh_autocorrelation_function \
    compilation_setup set_time dynare_version occbin_graph occbin_write_regimes";

/// Commands whose own results are skipped, but which leave options or values behind.
pub(super) const ANALYSES: &str = "identification dynare_sensitivity sensitivity calib_smoother \
    shock_decomposition realtime_shock_decomposition conditional_forecast bvar_density bvar_forecast bvar_irf";

/// The commands that a run of the whole file computes.
pub(super) const COMPUTED: &str = "steady check resid stoch_simul estimation calib_smoother forecast \
    conditional_forecast shock_decomposition identification ramsey_policy discretionary_policy osr \
    evaluate_planner_objective occbin_setup occbin_solver";

/// The others, of perfect foresight.
pub(super) const FORESIGHT: &str = "simul perfect_foresight_setup perfect_foresight_solver extended_path \
    perfect_foresight_with_expectation_errors_setup perfect_foresight_with_expectation_errors_solver";

/// The options of `occbin_setup` and `occbin_solver`, after `simul_`, `likelihood_`, `smoother_` or `filter_`.
pub(super) const CONSTRAINT_OPTIONS: &str = "periods inversion_filter piecewise_kalman_filter maxit \
    check_ahead_periods max_check_ahead_periods curb_retrench periodic_solution debug max_kalman_iterations \
    max_number_of_iterations use_relaxation";

/// Statements that count wherever they stand.
pub(super) const DECLARATIONS: &str = "var varexo varexo_det parameters trend_var log_trend_var predetermined_variables model \
    model_options model_replace model_remove var_remove steady_state_model external_function";

/// The other statements that end with `end;`.
pub(super) const BLOCKS: &str = "initval endval shocks mshocks homotopy_setup estimated_params estimated_params_init \
    estimated_params_bounds estimated_params_remove irf_calibration moment_calibration observation_trends histval \
    shock_groups conditional_forecast_paths epilogue init2shocks generate_irfs optim_weights osr_params_bounds \
    heteroskedastic_shocks occbin_constraints ramsey_constraints";

/// Blocks that only the skipped commands read.
pub(super) const IDLE_BLOCKS: &str =
    "histval shock_groups conditional_forecast_paths epilogue init2shocks generate_irfs";

/// What Dynare reads before it runs anything, wherever it stands.
pub(super) const GLOBAL: &str = "model steady_state_model predetermined_variables change_type model_options \
    model_replace model_remove var_remove";

pub(super) const REFUSED: [(&str, &str); 5] = [
    ("the method of moments", "method_of_moments matched_moments matched_irfs matched_irfs_weights"),
    ("reading values from another file", "initval_file histval_file smoother2histval"),
    (
        "a semi-structural model",
        "var_model trend_component_model pac_model pac_target_info var_expectation_model",
    ),
    (
        "a switching VAR in a model file",
        "markov_switching svar sbvar svar_identification ms_estimation ms_simulation ms_compute_mdd \
         ms_compute_probabilities ms_irf ms_forecast ms_variance_decomposition",
    ),
    ("this statement", "change_type deterministic_trends filter_initial_state varexobs det_cond_forecast"),
];

/// Options that only choose Dynare's output.
pub(super) const OUTPUT_OPTIONS: &str = "ar drop nocorr nodecomposition nofunctions nomoments nomodelsummary \
    nograph graph nodisplay graph_format noprint print tex non_zero irf_plot_threshold \
    contemporaneous_correlation spectral_density replic simul_replic \
    dr_display_tol plot_priors conf_sig mh_conf_sig mode_check mode_check_neighbourhood_size \
    mode_check_symmetric_plots mode_check_number_of_points nodiagnostic bayesian_irf moments_varendo forecast \
    smoother filtered_vars filter_step_ahead filter_covariance filter_decomposition smoothed_state_uncertainty \
    smoother_redux selected_variables_only consider_all_endogenous consider_all_endogenous_and_auxiliary \
    consider_only_observed geweke_interval taper_steps raftery_lewis_diagnostics raftery_lewis_qrs \
    brooks_gelman_plotrows sub_draws posterior_max_subsample_draws posterior_nograph posterior_graph \
    no_posterior_kernel_density silent_optimizer cova_compute dirname prior_mc prior_interval figures graphics \
    verbosity console_mode nowarn debug savegraph plot_shock_decomp";

/// Options that choose a numerical method for the same answer, or that only refused features read.
pub(super) const METHOD_OPTIONS: &str = "solve_algo maxit tolf tolx solve_tolf solve_tolx fsolve_options \
    markowitz homotopy_force_continue pruning k_order_solver aim_solver dr dr_algo dr_cycle_reduction_tol \
    dr_cycle_reduction_maxiter dr_logarithmic_reduction_tol dr_logarithmic_reduction_maxiter qz_zero_threshold \
    sylvester sylvester_fixed_point_tol lyapunov lyapunov_fixed_point_tol lyapunov_doubling_tol \
    lyapunov_complex_threshold hp_ngrid filtered_theoretical_moments_grid schur_vec_tol lik_algo constant \
    noconstant kalman_tol diffuse_kalman_tol riccati_tol no_init_estimation_check_first_obs \
    use_univariate_filters_if_singularity_is_detected keep_kalman_algo_if_singularity_is_detected \
    rescale_prediction_error_covariance analytic_derivation analytic_derivation_mode huge_number \
    maxnumberofbytes threads dsge_varlag number_of_particles resampling resampling_threshold resampling_method \
    filter_algorithm proposal_approximation distribution_approximation cpf_weights \
    nonlinear_filter_initialization particle_filter_options";

/// Options of Dynare's own optimiser and sampler.
pub(super) const SAMPLER_OPTIONS: &str = "mode_compute optim additional_optimizer_steps mh_replic mh_nblocks \
    mh_drop mh_jscale mh_init_scale mh_init_scale_factor mh_tune_jscale mh_tune_guess mh_recover \
    mh_posterior_mode_estimation mh_initialize_from_previous_mcmc mh_initialize_from_previous_mcmc_directory \
    mh_initialize_from_previous_mcmc_record mh_initialize_from_previous_mcmc_prior load_mh_file \
    load_results_after_load_mh mcmc_jumping_covariance posterior_sampling_method posterior_sampler_options \
    use_tarb use_penalized_objective_for_hessian";

/// Options that would change what Dynare reports, but not the model.
pub(super) const UNFOLLOWED_OPTIONS: &str = "one_sided_hp_filter bandpass_filter relative_irf irf_in_percent";

/// Options of `estimation` that only a run of the whole file follows.
pub(super) const RUN_OPTIONS: &str = "dsge_var endogenous_prior";

/// Options of `model` that only choose how Dynare computes.
pub(super) const MODEL_OPTIONS: &str =
    "use_dll block bytecode cutoff mfs static_mfs no_static parallel_local_files balanced_growth_test_tol";

/// Options of a file's first line that only choose what Dynare writes, and where it runs.
pub(crate) const INVOCATION_OPTIONS: &str = "noclearall onlyclearglobals debug notmpterms savemacro onlymacro \
    linemacro onlymodel nolog output language params_derivs_order nowarn notime json jsonstdout onlyjson \
    jsonderivsimple warn_uninit console nograph nointeractive nopathchange nopreprocessoroutput mexext \
    matlabroot parallel conffile parallel_slave_open_mode parallel_follower_open_mode parallel_test \
    parallel_use_psexec fast minimal_workspace compute_xrefs stochastic use_dll nocommutativity";

pub(crate) fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

/// Whether a word begins one of Dynare's statements, other than a declaration.
pub(super) fn is_statement(word: &str) -> bool {
    let others = "varobs unit_root_vars periods data load_params_and_steady_state planner_objective ramsey_model osr_params";
    let mut lists = [COMPUTED, FORESIGHT, BLOCKS, REPORTS, ANALYSES, others]
        .into_iter()
        .chain(REFUSED.map(|(_, words)| words));
    lists.any(|list| is_among(word, list))
}

pub(super) fn is_idle(option: &str) -> bool {
    [OUTPUT_OPTIONS, METHOD_OPTIONS, SAMPLER_OPTIONS].iter().any(|list| is_among(option, list))
}

#[test]
fn the_manual_names_every_word() {
    let manual =
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/dynare.md")).unwrap();
    let named: Vec<&str> = manual.split('`').skip(1).step_by(2).flat_map(str::split_whitespace).collect();
    let statements =
        [REPORTS, ANALYSES, IDLE_BLOCKS, GLOBAL].into_iter().chain(REFUSED.map(|(_, words)| words));
    let options = [
        OUTPUT_OPTIONS,
        METHOD_OPTIONS,
        SAMPLER_OPTIONS,
        UNFOLLOWED_OPTIONS,
        MODEL_OPTIONS,
        INVOCATION_OPTIONS,
    ];
    let words = statements.chain(options).flat_map(|list| list.split(' '));
    assert_eq!(words.filter(|word| !named.contains(word)).collect::<Vec<_>>(), [""; 0]);
}
