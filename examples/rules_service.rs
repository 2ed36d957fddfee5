//! A pricing service: several threads price orders with one script, which is checked against the host's API before
//! any order is, and cannot take the service down.
//!
//! Run it with `cargo run --example rules_service`.

use std::collections::HashMap;
use std::time::Duration;

use nomvm::{Engine, Serde};
use serde::{Deserialize, Serialize};

#[derive(Serialize)]
struct Order {
    country: &'static str,
    net: f64,
    coupon: Option<&'static str>,
}

#[derive(Debug, Deserialize)]
#[serde(tag = "kind")]
enum Quote {
    Priced { total: f64 },
    Refused { reason: String },
}

const RULES: &str = r#"
type Order = {country: String, net: Float, coupon: String?};

fun Price(Order order) {
    Float? rate = TaxRate(order.country);
    if (rate == null) {
        return {kind: "Refused", reason: $"we do not ship to {order.country}"};
    }
    // A mistake, which costs one order its quote and no more.
    while (order.coupon == "FOREVER") { }
    Float discount = order.coupon == "HALF" ? 0.5 : 1.0;
    return {kind: "Priced", total: order.net * discount * (1.0 + rate)};
}
"#;

fn main() -> nomvm::Result<()> {
    let engine = Engine::builder().max_memory(64 << 20).timeout(Duration::from_millis(500)).build()?;
    let rates = HashMap::from([("NZ", 0.15), ("DK", 0.25)]);
    engine.register_fn("TaxRate", move |country: String| rates.get(country.as_str()).copied())?;
    let price = engine.load("rules.mn", RULES)?.function::<(Serde<&Order>,), Serde<Quote>>("Price")?;

    let orders = [
        Order { country: "NZ", net: 100.0, coupon: None },
        Order { country: "DK", net: 80.0, coupon: Some("HALF") },
        Order { country: "AQ", net: 10.0, coupon: None },
        Order { country: "NZ", net: 1.0, coupon: Some("FOREVER") },
    ];
    std::thread::scope(|scope| {
        let workers: Vec<_> = orders.iter().map(|order| scope.spawn(|| price.call((Serde(order),)))).collect();
        for (order, worker) in orders.iter().zip(workers) {
            let answer = match worker.join().expect("a script cannot make its caller panic") {
                Ok(Serde(Quote::Priced { total })) => format!("{total:.2}"),
                Ok(Serde(Quote::Refused { reason })) => format!("refused, as {reason}"),
                Err(error) => format!("failed with {error}"),
            };
            println!("{:>6.2} to {}: {answer}", order.net, order.country);
        }
    });
    Ok(())
}
