//! The two methods against closed forms, their defining equations and each other.

use macrobayes_linalg::eigenvalues;
use macrobayes_solver::{SolutionMethod, Solver, SolverError, StructuralForm, Verdict};
use macrobayes_testing::{assert_close, assert_error};
use ndarray::{Array1, Array2, Axis, array, s};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

fn solvers() -> [Solver; 2] {
    [SolutionMethod::Klein, SolutionMethod::Gensys].map(|method| Solver::new().method(method))
}

fn form(leads: Array2<f64>, current: Array2<f64>, lags: Array2<f64>) -> StructuralForm {
    let mut model = StructuralForm::zeros(current.nrows(), current.nrows());
    model.leads_mut().assign(&leads);
    model.current_mut().assign(&current);
    model.lags_mut().assign(&lags);
    model.shocks_mut().diag_mut().fill(-1.0);
    model
}

/// Blake and Mumtaz (2017, chapter 6), in output, inflation, the rate and three AR(1) processes.
fn new_keynesian(response: f64, persistence: f64) -> StructuralForm {
    let kappa = (1.0 - 1.5) * (1.0 - 0.99 * 1.5) / (3.0 * 1.5);
    let (mut leads, mut current) = (Array2::zeros((6, 6)), Array2::eye(6));
    leads.slice_mut(s![..2, ..2]).assign(&array![[-1.0, -1.0], [0.0, -0.99]]);
    current.slice_mut(s![..3, ..3]).assign(&array![
        [1.0, 0.0, 1.0],
        [-kappa, 1.0, 0.0],
        [0.0, -response, 1.0]
    ]);
    current.slice_mut(s![..3, 3..]).diag_mut().fill(-1.0);
    form(leads, current, Array2::from_diag(&array![0.0, 0.0, 0.0, -1.0, -1.0, -1.0]) * persistence)
}

#[test]
fn the_new_keynesian_model_has_its_known_impacts() {
    let expected = array![[2.2705, -5.9167, -2.2705], [0.3986, 2.2188, -0.3986], [0.5978, 3.3281, 0.4022]];
    for mut solver in solvers() {
        let solution = solver.solve(&new_keynesian(1.5, 0.7)).unwrap();
        assert_close(&solution.impact().slice(s![..3, 3..]), &expected, 1e-5, "impact");
        assert_close(&solution.transition().slice(s![..3, 3..]), &(0.7 * &expected), 1e-5, "transition");
        assert_eq!(
            (solution.determinacy().unstable_roots(), solution.determinacy().forward_looking()),
            (2, 2)
        );
    }
}

#[test]
fn failures_say_which_way_with_counts_and_roots() {
    for mut solver in solvers() {
        assert_error(
            solver.solve(&new_keynesian(0.8, 0.7)),
            &["indeterminate", "1 unstable root(s) for 2 forward-looking"],
        );
        assert_error(
            solver.solve(&new_keynesian(1.5, 1.01)),
            &["no stable solution", "5 unstable", "1.010000"],
        );
        assert!(solver.solve(&new_keynesian(1.5, 1.0)).is_ok(), "a unit root is stable by default");
        assert!(solver.clone().radius(1.0 - 1e-6).solve(&new_keynesian(1.5, 1.0)).is_err());

        // The counts match, but the explosive variable is not the forward-looking one.
        let mismatched =
            form(array![[0.0, 0.0], [0.0, -2.0]], Array2::eye(2), array![[-2.0, 0.0], [0.0, 0.0]]);
        assert_error(solver.solve(&mismatched), &["no stable solution", "rank condition"]);

        let repeated = array![[0.1, 0.7], [0.3, 2.1]];
        for (leads, lags) in [(0.0, 0.0), (-0.5, 0.0), (0.0, -0.5)] {
            let model = form(leads * &repeated, repeated.clone(), lags * &repeated);
            assert_eq!(solver.solve(&model).unwrap_err(), SolverError::Singular, "{leads} {lags}");
        }
        assert_error(
            solver.solve(&new_keynesian(f64::NAN, 0.7)),
            &["current matrix", "(2, 1)", "not a finite"],
        );
    }
}

#[test]
fn gensys_and_klein_agree_on_random_models_in_any_units() {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    let [mut klein, mut gensys] = solvers();
    let mut verdicts = [0; 3];
    for _ in 0..2000 {
        let n = rng.random_range(1..12);
        let mut random = |share: f64| {
            let used = Array1::from_shape_fn(n, |_| f64::from(rng.random_bool(share)));
            Array2::from_shape_fn((n, n), |_| rng.random_range(-1.0..1.0)) * used
        };
        let (leads, current, lags) = (random(0.5), random(1.0) + 1.5 * Array2::<f64>::eye(n), random(0.6));
        let model = form(leads.clone(), current.clone(), lags.clone());
        let (first, second) = match (klein.solve(&model), gensys.solve(&model)) {
            (Ok(first), Ok(second)) => (first.clone(), second.clone()),
            (first, second) => {
                let (first, second) = (first.unwrap_err().verdict(), second.unwrap_err().verdict());
                assert_eq!(first, second);
                verdicts[if first.unwrap() == Verdict::Indeterminate { 1 } else { 2 }] += 1;
                continue;
            }
        };
        verdicts[0] += 1;
        let t = first.transition();
        assert_close(&second.transition(), &t, 1e-9, "transition");
        assert_close(&second.impact(), &first.impact(), 1e-9, "impact");
        let response = leads.dot(&t) + &current;
        assert_close(&response.dot(&t), &-&lags, 1e-9, "equations");
        assert_close(&response.dot(&first.impact()), &Array2::eye(n), 1e-9, "shocks");
        assert!(eigenvalues(&t).unwrap()[0].norm() < 1.0 + 1e-6);

        let mut units = Array1::ones(n);
        units[0] = if rng.random() { 1e-6 } else { 1e6 };
        let rescaled = form(&leads / &units, &current / &units, &lags / &units);
        for solver in [&mut klein, &mut gensys] {
            let impact = &solver.solve(&rescaled).unwrap().impact() / &units.view().insert_axis(Axis(1));
            assert_close(&impact, &first.impact(), 1e-6, "rescaled impact");
        }
    }
    assert!(verdicts.iter().all(|&count| count > 100), "{verdicts:?}");
}

#[test]
fn the_native_forms_solve_an_asset_price() {
    // p = 0.9 E[p(+1)] + d and d = 0.5 d(-1) + e, so that p = d / 0.55.
    let mut solver = Solver::new();
    let solution =
        solver.klein(&array![[1.0, 0.0], [0.0, 0.9]], &array![[0.5, 0.0], [-1.0, 1.0]], 1).unwrap();
    assert_close(&solution.policy(), &array![[1.0 / 0.55]], 1e-14, "policy");
    assert_close(&solution.transition(), &array![[0.5]], 1e-14, "transition");
    assert_error(solver.klein(&Array2::eye(2), &Array2::eye(2), 3), &["3 variables", "only 2"]);

    // In (d, p, E[p(+1)]), with a constant that makes the mean dividend 2 and the mean price 20.
    let (gamma0, gamma1) = (
        array![[1.0, 0.0, 0.0], [-1.0, 1.0, -0.9], [0.0, 1.0, 0.0]],
        Array2::from_diag(&array![0.5, 0.0, 1.0]),
    );
    let (psi, pi) = (array![[1.0], [0.0], [0.0]], array![[0.0], [0.0], [1.0]]);
    let solution = solver.gensys(&gamma0, &gamma1, &array![1.0, 0.0, 0.0], &psi, &pi).unwrap();
    assert_close(&solution.impact().column(0), &array![1.0, 1.0 / 0.55, 0.5 / 0.55], 1e-14, "impact");
    let mean = array![2.0, 20.0, 20.0];
    assert_close(&(solution.transition().dot(&mean) + solution.constant()), &mean, 1e-13, "mean");
    assert_error(solver.gensys(&gamma0, &gamma1, &array![0.0], &psi, &pi), &["constant", "3 x 1"]);
}

#[test]
fn kleins_transition_satisfies_its_equations() {
    let a = array![[1.0, 0.2, 0.0], [0.0, 1.0, 0.1], [0.3, 0.0, 0.5]];
    let b = array![[0.5, -0.6, 0.1], [0.4, 0.6, 0.0], [-1.0, 0.2, 1.0]];
    let mut solver = Solver::new();
    let solution = solver.klein(&a, &b, 2).unwrap();
    let all = ndarray::concatenate![Axis(0), Array2::eye(2), solution.policy()];
    assert_close(&a.dot(&all).dot(&solution.transition()), &b.dot(&all), 1e-13, "equations");
}

#[test]
fn doubling_agrees_with_klein_on_both_sides_of_each_boundary() {
    let mut by_doubling = 0;
    for radius in [1.0 - 1e-6, 1.0 + 1e-6, 1.2] {
        let [mut fast, mut plain] = [SolutionMethod::Doubling, SolutionMethod::Klein]
            .map(|method| Solver::new().method(method).radius(radius));
        for response in [0.5, 1.0 - 1e-5, 1.0 + 1e-5, 1.5, 9.0] {
            for persistence in [0.0, 0.7, 0.999, 1.0, 1.1, 1.3] {
                let model = new_keynesian(response, persistence);
                match (fast.solve(&model), plain.solve(&model)) {
                    (Ok(fast), Ok(plain)) => {
                        macrobayes_testing::assert_close(&fast.impact(), &plain.impact(), 1e-9, "impact");
                        assert!(fast.determinacy().to_string().contains("unique"));
                        by_doubling += usize::from(fast.determinacy().roots().is_empty());
                    }
                    (fast, plain) => assert_eq!(fast.err(), plain.err()),
                }
            }
        }
    }
    assert!(by_doubling >= 12, "{by_doubling}");
}

/// Two regimes around a random model, many of which are indeterminate or explosive.
#[test]
fn switching_solutions_meet_their_equations_in_any_units_and_keep_a_constant_models_verdict() {
    let (rng, mut verdicts) = (&mut Xoshiro256PlusPlus::seed_from_u64(0), [0; 3]);
    let (moves, none) = (array![[0.9, 0.1], [0.3, 0.7]], Array2::zeros((2, 3)));
    for _ in 0..300 {
        let mut random =
            |size: f64| Array2::from_shape_simple_fn((3, 3), || size * rng.random_range(-1.0..1.0));
        let (leads, current, lags) = (random(0.6), random(0.3) + Array2::<f64>::eye(3), random(0.8));
        let other = form(&leads + random(0.1), &current + random(0.1), &lags + random(0.1));
        let (forms, constants) = ([form(leads, current, lags), other], random(1.0).slice_move(s![..2, ..]));

        // Solving forward does not converge where the roots on the border are a complex pair.
        let plain = Solver::new().solve(&forms[0]).map(|found| found.transition().to_owned());
        match (Solver::new().solve_switching(&[forms[0].clone(), forms[0].clone()], &none, &moves), plain) {
            (Ok(found), Ok(plain)) => {
                assert_eq!(found.verdict(), Verdict::Unique);
                assert_close(&found.transition(1), &plain, 1e-9, "equal regimes");
            }
            (Ok(found), Err(error)) => assert_eq!(Some(found.verdict()), error.verdict()),
            (Err(error), plain) => assert!(error == SolverError::NoSwitchingSolution && plain.is_err()),
        }

        let Ok(found) = Solver::new().solve_switching(&forms, &constants, &moves) else { continue };
        let verdict = match [found.stability_radius().unwrap() < 1.0, found.sunspot_radius().unwrap() < 1.0] {
            [true, true] => Verdict::Unique,
            [true, false] => Verdict::Indeterminate,
            [false, _] => Verdict::NoStableSolution,
        };
        assert_eq!(found.verdict(), verdict);
        verdicts[verdict as usize] += 1;
        let (before, shocks) = (array![0.3, -1.0, 0.6], array![1.0, 0.5, -0.2]);
        let next = |k: usize, before: &Array1<f64>| found.transition(k).dot(before) + found.constant(k);
        for (k, model) in forms.iter().enumerate() {
            let now = next(k, &before) + found.impact(k).dot(&shocks);
            let expected = moves[[k, 0]] * next(0, &now) + moves[[k, 1]] * next(1, &now);
            let rest = model.leads().dot(&expected) + model.lags().dot(&before) + model.shocks().dot(&shocks);
            assert_close(&(rest + constants.row(k)), &-model.current().dot(&now), 1e-7, "equations");
        }

        let units = array![1e-9, 1.0, 1e9];
        let rescaled = forms
            .each_ref()
            .map(|own| form(&own.leads() * &units, &own.current() * &units, &own.lags() * &units));
        if verdict == Verdict::Unique {
            let same = Solver::new().solve_switching(&rescaled, &constants, &moves).unwrap();
            assert_eq!(same.verdict(), verdict);
            assert_close(&(&same.constant(0) * &units), &found.constant(0), 1e-8, "units");
        }
    }
    println!("{verdicts:?}");
    assert!(verdicts.iter().all(|&count| count > 3));
    let forms = [new_keynesian(1.5, 0.7), new_keynesian(1.1, 0.7)];
    assert_error(
        Solver::new().solve_switching(&forms, &Array2::zeros((2, 6)), &(2.0 * &moves)),
        &["sum to one"],
    );
    assert_error(Solver::new().solve_switching(&forms, &none, &moves), &["constant"]);
}

#[test]
fn doubling_gives_kleins_solution_and_roots_on_large_models() {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    let [mut klein, mut doubling] =
        [SolutionMethod::Klein, SolutionMethod::DoublingAndRoots].map(|method| Solver::new().method(method));
    let (n, mut solved) = (70, 0);
    // The first variable is an autoregression with this root, and the last one discounts by this factor.
    for (root, discount) in
        [(0.5, 0.5), (1.0, 0.99), (1.0 + 2e-6, 0.5), (1.1, 0.5), (0.5, 1.1), (1.1, 1.1)].repeat(3)
    {
        let mut random = |share: f64| {
            let used = Array1::from_shape_fn(n, |_| f64::from(rng.random_bool(share)));
            Array2::from_shape_fn((n, n), |_| f64::from(rng.random_bool(0.1)) * rng.random_range(-0.2..0.2))
                * used
        };
        let (mut leads, mut current, mut lags) = (random(0.6), random(1.0), random(0.7));
        for matrix in [&mut leads, &mut current, &mut lags] {
            matrix.row_mut(0).fill(0.0);
            matrix.column_mut(n - 1).fill(0.0);
        }
        current.diag_mut().fill(1.0);
        (lags[[0, 0]], leads[[n - 1, n - 1]]) = (-root, -discount);
        let model = form(leads, current, lags);
        let (expected, found) = match (klein.solve(&model), doubling.solve(&model)) {
            (Ok(expected), Ok(found)) => (expected, found),
            (expected, found) => {
                assert_eq!(expected.unwrap_err(), found.unwrap_err());
                continue;
            }
        };
        solved += 1;
        assert_close(&found.transition(), &expected.transition(), 1e-10, "transition");
        assert_close(&found.impact(), &expected.impact(), 1e-10, "impact");
        let [expected, found] = [expected, found].map(|solution| solution.determinacy());
        assert_ne!(found, expected, "the same rounding, so it fell back");
        assert_eq!(
            (found.roots().len(), found.unstable_roots()),
            (expected.roots().len(), expected.unstable_roots())
        );
        // Repeated roots at zero and infinity scatter with rounding.
        for (found, expected) in
            found.roots().iter().zip(expected.roots()).filter(|(_, root)| (0.02..50.0).contains(&root.norm()))
        {
            assert!((found.norm() / expected.norm() - 1.0).abs() < 1e-7, "{found} for {expected}");
        }
    }
    assert_eq!(solved, 6);
}
