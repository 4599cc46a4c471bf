use orthofactor::Result;
use orthofactor::kalman::likelihood::{Equation, Noise, Start, StateSpace};

use crate::counter::allocations;
use crate::support::Source;

#[test]
fn a_longer_pass_allocates_no_more() -> Result<()> {
    let mut source = Source::new(1);
    let mut equation = |rows| {
        let noise =
            Noise::from_factor(&source.matrix::<f64>(rows, 3))?.d_factor(0, &source.matrix(rows, 3))?;
        Equation::new(&source.matrix(rows, 4), noise)?.d_matrix(1, &source.matrix(rows, 4))
    };
    let model = StateSpace::new(Start::diffuse(4)?, equation(4)?, equation(2)?)?;
    let data: Vec<_> =
        (0..200).map(|t| [2, 3].map(|k| (t % k != 1).then(|| source.normal::<f64>()))).collect();
    let pass = |steps: usize| allocations(|| drop(model.likelihood(&data[..steps]).unwrap()));
    pass(12);
    assert_eq!(pass(200), pass(12));
    Ok(())
}
