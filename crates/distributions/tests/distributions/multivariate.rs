use approx::assert_abs_diff_eq;
use macrobayes_distributions::*;
use macrobayes_testing::{
    Value, array, assert_close, assert_error, items, matrix, number, reference, vector,
};
use ndarray::{Array, Array1, Array2, ArrayRef, Axis, Dimension, array};
use rand::distr::Distribution;

use crate::assert_mean;

fn cases(name: &str) -> Vec<(Value, Value)> {
    items(&reference("mcmc/distributions")["cases"][name])
        .iter()
        .map(|case| (case["inputs"].clone(), case["expected"].clone()))
        .collect()
}

fn assert_densities<D: Dimension>(
    inputs: &Value,
    expected: &Value,
    density: impl Fn(&ArrayRef<f64, D>) -> Result<f64, DistributionError>,
) {
    let found: Array1<f64> = items(&inputs["x"]).iter().map(|x| density(&array::<D>(x)).unwrap()).collect();
    assert_close(&found, &vector(&expected["logpdf"]), 1e-10, "log density");
}

fn assert_mean_and_variance<D: Dimension>(law: &impl Distribution<Array<f64, D>>, expected: &Value) {
    let mean = array::<D>(&expected["mean"]);
    assert_mean(&mean, |rng| law.sample(rng));
    assert_mean(&array::<D>(&expected["var"]), |rng| (law.sample(rng) - &mean).pow2());
}

fn outer(x: &Array1<f64>) -> Array2<f64> {
    &x.view().insert_axis(Axis(1)) * x
}

#[test]
fn wisharts_match_scipy() {
    for (inputs, expected) in cases("wishart") {
        let law = Wishart::new(number(&inputs["df"]), &matrix(&inputs["scale"])).unwrap();
        assert_densities(&inputs, &expected, |x| law.log_density(x));
        assert_mean_and_variance(&law, &expected);
    }
    for (inputs, expected) in cases("inverse_wishart") {
        let (nu, scale) = (number(&inputs["df"]), matrix(&inputs["scale"]));
        let law = InverseWishart::new(nu, &scale).unwrap();
        assert_densities(&inputs, &expected, |x| law.log_density(x));
        assert_mean(&matrix(&expected["mean"]), |rng| law.sample(rng));
        // Its own fourth moments may not exist, so test the spread on the inverse.
        let invert = |x: &Array2<f64>| macrobayes_linalg::Cholesky::new(x).unwrap().inverse();
        let v = invert(&scale);
        let variance = nu * (v.pow2() + outer(&v.diag().to_owned()));
        assert_mean(&variance, |rng| (invert(&law.sample(rng)) - nu * &v).pow2());
        assert_eq!(law.log_density(&-scale), Ok(f64::NEG_INFINITY));
    }
}

#[test]
fn dirichlet_matches_scipy() {
    for (inputs, expected) in cases("dirichlet") {
        let law = Dirichlet::new(&vector(&inputs["alpha"])).unwrap();
        assert_densities(&inputs, &expected, |x| law.log_density(x));
        assert_close(&law.mean(), &vector(&expected["mean"]), 1e-14, "mean");
        assert_mean_and_variance(&law, &expected);
    }
    // Plain gamma draws would all underflow to zero here.
    let sparse = Dirichlet::new(&array![1e-5, 3e-5]).unwrap();
    assert_mean(&array![0.25, 0.75], |rng| sparse.sample(rng));
}

#[test]
fn normals_match_scipy_from_covariance_and_precision() {
    for (inputs, expected) in cases("multivariate_normal") {
        let (mean, covariance) = (vector(&inputs["mean"]), matrix(&inputs["cov"]));
        let precision = macrobayes_linalg::Cholesky::new(&covariance).unwrap().inverse();
        for law in [
            MultivariateNormal::from_covariance(&mean, &covariance),
            MultivariateNormal::from_precision(&mean, &precision),
        ] {
            let law = law.unwrap();
            assert_densities(&inputs, &expected, |x| law.log_density(x));
            assert_mean(&mean, |rng| law.sample(rng));
            assert_mean(&covariance, |rng| outer(&(law.sample(rng) - &mean)));
        }
    }
}

#[test]
fn singular_normals_live_on_their_subspace() {
    let (mean, direction) = (array![1.0, 2.0, 3.0], array![0.6, 0.0, 0.8]);
    let from_covariance = MultivariateNormal::from_covariance(&mean, &(4.0 * outer(&direction)));
    let from_precision = MultivariateNormal::from_precision(&mean, &(0.25 * outer(&direction)));
    for law in [from_covariance.unwrap(), from_precision.unwrap()] {
        assert_eq!(law.rank(), 1);
        assert_mean(&(4.0 * outer(&direction)), |rng| outer(&(law.sample(rng) - &mean)));
        let along = Prior::normal(0.0, 2.0).unwrap().log_density(1.5);
        assert_abs_diff_eq!(law.log_density(&(&mean + 1.5 * &direction)).unwrap(), along, epsilon = 1e-13);
        assert_eq!(law.log_density(&array![1.0, 2.001, 3.0]), Ok(f64::NEG_INFINITY));
    }
}

#[test]
fn multivariate_t_matches_scipy() {
    for (inputs, expected) in cases("multivariate_t") {
        let (nu, location, scale) =
            (number(&inputs["df"]), vector(&inputs["location"]), matrix(&inputs["scale"]));
        let law = MultivariateT::new(nu, &location, &scale).unwrap();
        assert_densities(&inputs, &expected, |x| law.log_density(x));
        assert_mean(&vector(&expected["mean"]), |rng| law.sample(rng));
        // With d the squared distance, E[x x' / (nu + d)] = scale / (nu + n): bounded, unlike the covariance.
        let normal = MultivariateNormal::from_covariance(&location, &scale).unwrap();
        assert_mean(&(matrix(&expected["cov"]) * (nu - 2.0) / nu / (nu + location.len() as f64)), |rng| {
            let x = law.sample(rng);
            outer(&(&x - &location)) / (nu + normal.squared_distance(&x).unwrap())
        });
    }
}

#[test]
fn matrix_normal_matches_scipy_and_composes_the_conjugate_law() {
    for (inputs, expected) in cases("matrix_normal") {
        let (mean, rows, columns) =
            (matrix(&inputs["mean"]), matrix(&inputs["row_cov"]), matrix(&inputs["col_cov"]));
        let law = MatrixNormal::new(&mean, &rows, &columns).unwrap();
        assert_densities(&inputs, &expected, |x| law.log_density(x));
        assert_mean_and_variance(&law, &expected);

        let marginal = InverseWishart::new(columns.nrows() as f64 + 21.0, &(20.0 * &columns)).unwrap();
        let joint = NormalInverseWishart::new(&mean, &rows, marginal.clone()).unwrap();
        assert_densities(&inputs, &expected, |x| {
            Ok(joint.log_density(x, &columns)? - marginal.log_density(&columns)?)
        });
        let flat = |x: Array2<f64>| outer(&(x - &mean).into_iter().collect());
        let kronecker = ndarray::linalg::kron(&rows, &columns);
        assert_mean(&kronecker, |rng| flat(law.sample(rng)));
        assert_mean(&kronecker, |rng| flat(joint.sample(rng).0));
        // The coefficients must be drawn given the covariance that comes with them.
        assert_mean(&array![rows[[0, 0]]], |rng| {
            let (coefficients, covariance) = joint.sample(rng);
            array![(coefficients[[0, 0]] - mean[[0, 0]]).powi(2) / covariance[[0, 0]]]
        });
    }
}

#[test]
fn haar_rotations_are_uniform() {
    for n in [1, 2, 4] {
        let law = Haar::new(n);
        // Without the sign correction the diagonal has a mean far from zero.
        assert_mean(&Array2::zeros((n, n)), |rng| law.sample(rng));
        assert_mean(&Array2::from_elem((n, n), 3.0 / (n * (n + 2)) as f64), |rng| law.sample(rng).powi(4));
        assert!(law.log_density(&law.sample(&mut Stream::new(1, 0))).unwrap().is_finite());
    }
    // Two circles: the rotations and the reflections of the plane.
    assert_abs_diff_eq!(
        Haar::new(2).log_density(&Array2::eye(2)).unwrap(),
        -(4.0 * std::f64::consts::PI).ln(),
        epsilon = 1e-14
    );
}

#[test]
fn bad_parameters_name_the_cause() {
    let (mean, indefinite) = (array![0.0, 0.0], array![[1.0, 2.0], [2.0, 1.0]]);
    assert_error(
        MultivariateNormal::from_covariance(&mean, &indefinite),
        &["covariance", "not positive semidefinite"],
    );
    assert_error(
        MultivariateNormal::from_precision(&mean, &Array2::eye(3)),
        &["precision", "[2, 2]", "[3, 3]"],
    );
    assert_error(
        MultivariateT::new(3.0, &array![0.0, f64::NAN], &Array2::eye(2)),
        &["location must be finite"],
    );
    assert_error(Wishart::new(0.9, &Array2::eye(2)), &["degrees of freedom", "above 1"]);
    assert_error(InverseWishart::new(5.0, &indefinite), &["scale", "not positive definite"]);
    assert_error(Dirichlet::new(&array![1.0, 0.0]), &["concentration", "above 0"]);
}
