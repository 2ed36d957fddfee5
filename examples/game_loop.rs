//! A game loop that lends its world to a script each frame, and reloads the script when its file changes. An edit
//! that does not compile is reported, and the game goes on with the old code.
//!
//! Run `cargo run --example game_loop -- examples/game_loop.mn 600`, and edit that file meanwhile. The arguments are
//! the script and the number of frames.

use std::error::Error;
use std::time::Duration;
use std::{env, fs, thread};

use nomvm::{Class, ClassBuilder, Engine, Function, Instance};

struct World {
    x: f64,
    speed: f64,
}

const WIDTH: f64 = 40.0;
const FRAME: Duration = Duration::from_millis(50);

impl Class for World {
    const NAME: &'static str = "World";

    fn define(class: &mut ClassBuilder<World>) {
        class
            .static_method("Width", || WIDTH)
            .property("X", |world| world.x, |world, x| world.x = x.clamp(0.0, WIDTH))
            .property("Speed", |world| world.speed, |world, speed| world.speed = speed);
    }
}

type Update = Function<(Instance<World>, f64), ()>;

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = env::args().skip(1);
    let path = arguments.next().unwrap_or_else(|| concat!(env!("CARGO_MANIFEST_DIR"), "/examples/game_loop.mn").into());
    let frames = arguments.next().map_or(Ok(40), |frames| frames.parse())?;

    let engine = Engine::builder().timeout(4 * FRAME).build()?;
    engine.register_class::<World>()?;
    let mut source = fs::read(&path).map_err(|cause| format!("cannot read {path}: {cause}"))?;
    let mut script = engine.load(&path, &source)?;
    let mut update: Update = script.function("Update")?;

    let mut world = World { x: 0.0, speed: 30.0 };
    for _ in 0..frames {
        if let Some(edited) = fs::read(&path).ok().filter(|text| *text != source) {
            source = edited;
            match script.reload(&source).and_then(|()| script.function("Update")) {
                Ok(reloaded) => update = reloaded,
                Err(error) => eprintln!("keeping the old script:\n{error}"),
            }
        }
        if let Err(error) = engine.scope(|scope| update.call((scope.lend_mut(&mut world)?, FRAME.as_secs_f64()))) {
            eprintln!("{error}");
        }
        println!(
            "|{:>left$}{:>right$}",
            "o",
            "|",
            left = world.x as usize + 1,
            right = (WIDTH as usize + 1) - world.x as usize
        );
        thread::sleep(FRAME);
    }
    Ok(())
}
