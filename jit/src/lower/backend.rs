//! Drives Cranelift, and puts its output in executable memory.

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::Value;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use memmap2::{Mmap, MmapMut};
use nomvm_vm::vm::Vm;

use super::calls::signature;
use super::stubs::{self, Stubs};
use super::{Lowering, wiping, words_in_registers};
use crate::deoptimize::Attachments;
use crate::ir::Graph;
use crate::runtime;

pub struct Backend {
    generator: Generator,
    stubs: Stubs,
    _stub_code: [MachineCode; 5],
}

struct Generator {
    isa: OwnedTargetIsa,
    context: cranelift_codegen::Context,
    builder_context: FunctionBuilderContext,
    generated: usize,
}

/// One function, in pages of its own that are never writable and executable at once.
pub struct MachineCode {
    pages: Mmap,
    start: usize,
    pub size: usize,
    /// Empty unless it was asked for.
    pub assembly: String,
}

impl Backend {
    pub fn new() -> Result<Backend, String> {
        let mut flags = settings::builder();
        let verify = if cfg!(debug_assertions) { "true" } else { "false" };
        for (name, value) in [
            // The passes have done its work, and it would move constants and conversions into loops.
            ("opt_level", "none"),
            ("enable_verifier", verify),
            ("unwind_info", "false"),
        ] {
            flags.set(name, value).map_err(|error| error.to_string())?;
        }
        let isa =
            cranelift_native::builder()?.finish(settings::Flags::new(flags)).map_err(|error| error.to_string())?;
        let (context, builder_context) = (cranelift_codegen::Context::new(), FunctionBuilderContext::new());
        let mut generator = Generator { isa, context, builder_context, generated: 0 };
        let call_helper = generator.stub(stubs::call_helper)?;
        let slow_path = generator.stub(|out, params| stubs::slow_path(out, params, call_helper.address()))?;
        let make_box = generator.stub(|out, params| stubs::make_box(out, params, slow_path.address()))?;
        let mut poll = |helper| generator.stub(|out, params| stubs::poll(out, params, helper, slow_path.address()));
        let (poll_entry, poll_loop) = (poll(runtime::poll_entry())?, poll(runtime::poll_loop())?);
        let stubs = Stubs {
            slow_path: slow_path.address(),
            make_box: make_box.address(),
            poll_entry: poll_entry.address(),
            poll_loop: poll_loop.address(),
        };
        Ok(Backend { generator, stubs, _stub_code: [call_helper, slow_path, make_box, poll_entry, poll_loop] })
    }

    pub fn compile(
        &mut self,
        vm: &'static Vm,
        graph: &Graph,
        attachments: &mut Attachments,
        with_assembly: bool,
    ) -> Result<MachineCode, String> {
        let Generator { isa, context, builder_context, .. } = &mut self.generator;
        let words = 2 + words_in_registers(attachments.entry()).unwrap_or(1);
        context.clear();
        context.set_disasm(with_assembly);
        context.func.signature = signature(isa.default_call_conv(), vec![I64; words], &[I64; 2]);
        let out = FunctionBuilder::new(&mut context.func, builder_context);
        let mut out = Lowering::run(vm, graph, out, attachments, self.stubs);
        out.seal_all_blocks();
        out.finalize(isa.frontend_config());
        self.generator.generate(wiping::is_worthwhile(graph))
    }
}

impl Generator {
    fn stub<const N: usize>(
        &mut self,
        body: impl FnOnce(&mut FunctionBuilder, [Value; N]),
    ) -> Result<MachineCode, String> {
        self.context.clear();
        self.context.func.signature = signature(CallConv::PreserveAll, [I64; N], &[]);
        let mut out = FunctionBuilder::new(&mut self.context.func, &mut self.builder_context);
        let block = out.create_block();
        out.append_block_params_for_function_params(block);
        out.switch_to_block(block);
        let params = std::array::from_fn(|index| out.block_params(block)[index]);
        body(&mut out, params);
        out.seal_all_blocks();
        out.finalize(self.isa.frontend_config());
        self.generate(false)
    }

    fn generate(&mut self, wipes_frame: bool) -> Result<MachineCode, String> {
        let compiled = self.context.compile(&*self.isa, &mut ControlPlane::default());
        let compiled = compiled.map_err(|error| format!("{:?}", error.inner))?;
        if !compiled.buffer.relocs().is_empty() {
            return Err("this processor lacks an instruction that the code needs".to_string());
        }
        // If every function began its page, the hot ones would all compete for the same few sets of the cache.
        self.generated += 1;
        let frame = compiled.buffer.frame_layout().filter(|_| wipes_frame);
        let prelude = frame.map(|frame| wiping::code(frame.frame_to_fp_offset)).unwrap_or_default();
        let start = (self.generated * 7 % 48 * 64 + prelude.len()).next_multiple_of(64) - prelude.len();
        let bytes = [&prelude, compiled.code_buffer()].concat();
        let mut pages = MmapMut::map_anon(start + bytes.len()).map_err(|error| error.to_string())?;
        pages[start..].copy_from_slice(&bytes);
        let pages = pages.make_exec().map_err(|error| error.to_string())?;
        Ok(MachineCode { pages, start, size: bytes.len(), assembly: compiled.vcode.clone().unwrap_or_default() })
    }
}

impl MachineCode {
    pub fn address(&self) -> usize {
        self.pages.as_ptr() as usize + self.start
    }
}
