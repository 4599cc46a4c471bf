use orthofactor::imm::ImmFilter;
use orthofactor::kalman::Kinematic;
use orthofactor::nonlinear::Extended;
use orthofactor::nonlinear::models::CoordinatedTurn;
use orthofactor::{Covariance, KalmanFilter, Linear, Mat, Rule, SigmaPoint};

use crate::counter::assert_no_allocation_once_warm;

#[test]
fn a_mixed_bank_steps_without_allocating() {
    let noise = |n: usize| Covariance::from_variances(&vec![0.1; n]).unwrap();
    let filters = [4, 5, 5].map(|n| KalmanFilter::new(&vec![1.0; n], &noise(n)).unwrap());
    let (mut velocity, turn) =
        (Kinematic::constant_velocity(&[0.1; 2]).unwrap(), CoordinatedTurn::new(0.1).unwrap());
    let (rule, q, r) = (Rule::unscented(5).unwrap(), noise(5), noise(2));
    let h = [4, 5].map(|n| Mat::from_fn(2, n, |i, j| f64::from(i == j)));
    let (narrow, wide) = (Linear::new(&h[0], &r), Linear::new(&h[1], &r));
    // The last mode is out of reach while the scratch grows.
    let mut transitions = [[0.5, 0.5, 0.0]; 3];
    let mut bank = ImmFilter::new(filters, &transitions, &[1.0, 0.0, 0.0]).unwrap();
    assert_no_allocation_once_warm(|| {
        let extended = Extended::new(|x, y| turn.output(x, y), |x, j| turn.jacobian(x, j), &q);
        let unscented = SigmaPoint::new(&rule, |x, y| turn.output(x, y), &q);
        bank.predict(&[&velocity.over(0.1).unwrap(), &extended, &unscented]).unwrap();
        bank.update(&[&narrow, &wide, &wide], &[1.0, 2.0]).unwrap();
        bank.update_partial(&[&narrow, &wide, &wide], &[None, Some(2.0)]).unwrap();
        transitions = [[0.5, 0.25, 0.25]; 3];
        bank.set_transitions(&transitions).unwrap();
    });
}
