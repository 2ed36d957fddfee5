//! The `nomvm` command. All of it lies in the library's `cli` module.

use nomvm_vm::allocator::OrElse;

#[global_allocator]
static ALLOCATOR: OrElse = OrElse(nomvm::exit_out_of_memory);

fn main() -> std::process::ExitCode {
    nomvm::command_line()
}
