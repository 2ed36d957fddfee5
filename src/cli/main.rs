//! The `nomvm` command. All of it but the choice of allocator lies in the library's `cli` module.

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    nomvm::command_line()
}
