//! Prints the errors on small problems with exact answers that trouble other libraries.
//! `benches/peers/accuracy.py` prints those of SciPy, statsmodels and FilterPy on the same inputs.

use orthofactor::*;

/// A line through a window of 20 rows, just after an x of 1e8 has left it.
fn window() -> Result<f64> {
    let mut window = SlidingWindow::new(2, 20)?;
    for k in 0..21 {
        let x = f64::from(k % 4 - 1);
        window.push(&[1.0, if k == 0 { 1e8 } else { x }], 3.0 + 2.0 * x)?;
    }
    let fit = window.fit()?;
    Ok(f64::max((fit.coefficients()[0] - 3.0).abs(), (fit.coefficients()[1] - 2.0).abs()))
}

/// `R` after adding `u vᵀ` to a thin factorization whose `Q` already spans `u`.
fn edit() -> Result<f64> {
    let mut qr = UpdatableQr::thin(&[[0.0, 0.0], [0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])?;
    qr.update(&[[0.0], [0.0], [0.0], [-1.0]], &[[1.0], [2.0]])?;
    Ok((qr.r()[(1, 1)] - 0.5_f64.sqrt()).abs())
}

/// The last variance after two sensors that differ by 2⁻³⁰, with as little noise.
fn close_sensors() -> Result<f64> {
    let d = 0.5_f64.powi(30);
    let mut kf = KalmanFilter::new(&[0.0; 3], &Covariance::from_variances(&[1.0; 3])?)?;
    kf.update(
        &Linear::new(&[[1.0, 1.0, 1.0], [1.0, 1.0, 1.0 + d]], &Covariance::from_variances(&[d * d; 2])?),
        &[0.0; 2],
    )?;
    Ok((kf.estimate().variance(2) - 0.5).abs())
}

/// The variance of a position after five measurements, from a prior deviation of 1e12.
fn large_prior() -> Result<f64> {
    let (q, r) = (Covariance::from_factor(&[[0.05], [0.1]])?, Covariance::from_variances(&[1.0])?);
    let mut kf = KalmanFilter::new(&[0.0_f64; 2], &Covariance::from_variances(&[1e24; 2])?)?;
    for (k, z) in [1.0, 3.0, 2.0, 5.0, 4.0].into_iter().enumerate() {
        if k > 0 {
            kf.predict(&Linear::new(&[[1.0, 1.0], [0.0, 1.0]], &q))?;
        }
        kf.update(&Linear::new(&[[1.0, 0.0]], &r), &[z])?;
    }
    Ok((kf.estimate().variance(0) - 0.6029701340555731).abs())
}

/// The diffuse log-likelihood of the Nile's flow, in units of 1e10 times the usual.
fn small_units() -> Result<f64> {
    let flows = include_str!("data/nile.csv")
        .lines()
        .filter_map(|row| row.split(',').nth(1)?.trim().parse::<f64>().ok());
    let (r, q) = (Covariance::from_variances(&[15099e-20])?, Covariance::from_variances(&[1469.1e-20])?);
    let (mut kf, mut sum) = (KalmanFilter::diffuse(1)?, 0.0);
    for flow in flows {
        sum += kf.update(&Linear::new(&[[1.0]], &r), &[flow * 1e-10])?.log_likelihood();
        kf.predict(&Linear::new(&[[1.0]], &q))?;
    }
    Ok(f64::abs(sum - 1646.0946784152))
}

/// The unscented mean on a linear model, which is exactly 2.
fn unscented() -> Result<f64> {
    let (rule, unit) = (Rule::unscented(1)?, Covariance::from_variances(&[1.0_f64])?);
    let (mut kf, walk) =
        (KalmanFilter::new(&[0.0], &unit)?, SigmaPoint::new(&rule, |x, y| y[0] = x[0], &unit));
    kf.predict(&walk)?;
    kf.update(&walk, &[3.0])?;
    Ok(f64::abs(kf.mean()[0] - 2.0))
}

fn main() -> Result<()> {
    println!("window after an outlier: {:.0e}", window()?);
    println!("QR edit inside the span: {:.0e}", edit()?);
    println!("close sensors: {:.0e}", close_sensors()?);
    println!("large prior: {:.0e}", large_prior()?);
    println!("small units: {:.0e}", small_units()?);
    println!("unscented on a linear model: {:.0e}", unscented()?);
    Ok(())
}
