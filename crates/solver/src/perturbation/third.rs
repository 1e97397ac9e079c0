use ndarray::{Array1, Array2, Array3, Array4, ArrayRef2, Axis, s};

use super::SecondOrder;
use super::expansion::{Argument, Expansion, hessian, place};
use super::recursion::{Recursion, transform};
use crate::error::Result;
use crate::{Solution, StructuralForm};

/// What the third order adds to a [`SecondOrder`] policy: `cubic[z, z, z] / 6 + risk_slopes z / 2`.
#[derive(Clone, Debug)]
pub struct ThirdOrder {
    /// By variable and three elements of `z`.
    pub cubic: Array4<f64>,
    /// By variable and element of `z`.
    pub risk_slopes: Array2<f64>,
}

/// Twice the second-order part of all variables at one lead: forms in `w`, and constants.
type Squares = (Array2<f64>, Array1<f64>);

fn squares(second: &SecondOrder, states: &[usize], expansion: &Expansion<'_>) -> Vec<Squares> {
    let (lagged, mut all) = (second.slopes.slice(s![.., ..states.len()]), Vec::<Squares>::new());
    for inputs in &expansion.inputs {
        let (mut forms, mut constants) = (transform(&second.forms(), inputs, 2), second.risk.clone());
        if let Some(before) = all.last() {
            forms += &lagged.dot(&before.0.select(Axis(0), states));
            constants += &lagged.dot(&before.1.select(Axis(0), states));
        }
        all.push((forms, constants));
    }
    all
}

/// One equation's third-order part, as six times a cubic form in `z`, and twice the slopes that risk adds.
fn known_part(
    (arguments, matrix): &(Vec<Argument>, Array2<f64>),
    derivatives: &[(usize, [Argument; 3], f64)],
    expansion: &Expansion<'_>,
    squares: &[Squares],
) -> (Array2<f64>, Array1<f64>) {
    let ((m, size), count, slopes) = (expansion.sizes(), arguments.len(), expansion.slopes(arguments));
    let mut third = Array2::zeros((count, count * count));
    for (_, triple, value) in derivatives {
        let [a, b, c] = triple.map(|argument| place(arguments, argument));
        third[[a, b * count + c]] += value;
    }
    // The part is the sum over the arguments of each one's slopes times its row of `forms`.
    let (mut forms, mut constants) = (transform(&third, &slopes, 2), Array1::zeros(count));
    for (b, argument) in arguments.iter().enumerate() {
        let Argument::Variable(i, lead) = *argument else { continue };
        for a in (0..count).filter(|&a| matrix[[a, b]] != 0.0) {
            forms.row_mut(a).scaled_add(3.0 * matrix[[a, b]], &squares[lead].0.row(i));
            constants[a] += matrix[[a, b]] * squares[lead].1[i];
        }
    }
    let (forms, today) =
        (forms.to_shape((count, size, size)).expect("as many values"), slopes.slice(s![.., ..m]));
    let (covariances, mut risk) = (expansion.covariances(&slopes), today.t().dot(&constants));
    for (a, form) in forms.outer_iter().enumerate() {
        risk.scaled_add(expansion.covariances(&form).diag().sum() / 3.0, &today.row(a));
        risk.scaled_add(2.0 / 3.0, &form.slice(s![..m, ..]).dot(&covariances.row(a)));
    }
    let in_z = forms.slice(s![.., ..m, ..m]);
    (today.t().dot(&in_z.to_shape((count, m * m)).expect("as many values")), risk)
}

impl ThirdOrder {
    /// From what [`SecondOrder::new`] takes and gives, and the third derivatives in every ordered triple of
    /// arguments. Both lists are in the order of the equations.
    pub fn new(
        (form, first): (&StructuralForm, &Solution),
        states: &[usize],
        shock_covariance: &ArrayRef2<f64>,
        (second, of_second): (&SecondOrder, &[(usize, Argument, Argument, f64)]),
        of_third: &[(usize, [Argument; 3], f64)],
    ) -> Result<Self> {
        let recursion = Recursion::new(form, first, states);
        let ((n, m), lagged) = (recursion.slopes.dim(), states.len());
        let arguments = of_second.iter().map(|own| own.1).chain(of_third.iter().map(|own| own.1[0]));
        let expansion = Expansion::new(&recursion.slopes, states, shock_covariance, arguments);
        let squares = squares(second, states, &expansion);
        let (mut known, mut risky) = (Array2::<f64>::zeros((n, m * m * m)), Array2::<f64>::zeros((n, m)));
        for row in 0..n {
            let seconds = &of_second
                [of_second.partition_point(|own| own.0 < row)..of_second.partition_point(|own| own.0 <= row)];
            let thirds = &of_third
                [of_third.partition_point(|own| own.0 < row)..of_third.partition_point(|own| own.0 <= row)];
            let hessian = hessian(seconds, &Vec::from_iter(thirds.iter().map(|own| own.1[0])));
            if !hessian.0.is_empty() {
                let (cubic, risk) = known_part(&hessian, thirds, &expansion, &squares);
                known.row_mut(row).assign(&cubic.flatten());
                risky.row_mut(row).assign(&risk);
            }
        }
        // Next period's curvature multiplies the first-order part of the states by their second-order part.
        let (forms, risk) = (second.forms().select(Axis(0), states), second.risk.select(Axis(0), states));
        let mut later = Array2::zeros((recursion.forward.len(), m));
        for (k, &i) in recursion.forward.iter().enumerate() {
            let crossed = recursion.moves.t().dot(&second.curvature.slice(s![i, ..lagged, ..lagged]));
            let cubic = crossed.dot(&forms);
            for row in (0..n).filter(|&row| recursion.leads[[row, k]] != 0.0) {
                known.row_mut(row).scaled_add(3.0 * recursion.leads[[row, k]], &cubic.flatten());
            }
            later.row_mut(k).assign(&crossed.dot(&risk));
        }
        known.rows_mut().into_iter().for_each(|mut row| {
            let own = row.to_shape((m, m, m)).expect("as many values");
            let turned =
                |(a, b, c): (usize, usize, usize)| (own[[a, b, c]] + own[[b, c, a]] + own[[c, a, b]]) / 3.0;
            let symmetric = Array3::from_shape_fn((m, m, m), turned);
            row.assign(&symmetric.flatten());
        });
        let forms = recursion.solve(&known, 3)?;
        for (mut slopes, &i) in later.rows_mut().into_iter().zip(&recursion.forward) {
            let means = expansion.means(&forms.row(i).to_shape((m, m * m)).expect("as many values"));
            slopes += &recursion.moves.t().dot(&means.slice(s![..lagged]));
        }
        let risk_slopes = recursion.solve(&(risky + recursion.leads.dot(&later)), 1)?;
        Ok(Self { cubic: forms.to_shape((n, m, m, m)).expect("as many values").into_owned(), risk_slopes })
    }
}
