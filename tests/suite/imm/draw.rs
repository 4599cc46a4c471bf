//! Simulated truth.

use orthofactor::*;

use crate::support::Source;

/// An output of `model` for the state `x`, with its noise. There are as many outputs as states.
pub(crate) fn draw(model: &dyn Model<f64>, x: &[f64], source: &mut Source) -> Vec<f64> {
    let mut world = KalmanFilter::new(x, &Covariance::zeros(x.len()).unwrap()).unwrap();
    world.predict(model).unwrap();
    world.estimate().sample(&source.vector(x.len())).unwrap()
}
