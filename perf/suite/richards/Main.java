// An operating system's scheduler after Martin Richards: tasks of four kinds pass packets, most urgent task first.
import java.util.ArrayList;
import java.util.List;

final class Main {
    static int sent, holds;

    static final class Packet {
        final boolean isWork;
        final int[] data = new int[4];
        Packet link;
        Task peer;
        int datum;
        Packet(boolean isWork) { this.isWork = isWork; }
    }

    static final class Queue {
        Packet first;

        void put(Packet packet) {
            packet.link = null;
            if (first == null) { first = packet; return; }
            Packet tail = first;
            while (tail.link != null) tail = tail.link;
            tail.link = packet;
        }

        Packet take() {
            Packet packet = first;
            if (packet != null) first = packet.link;
            return packet;
        }
    }

    abstract static class Task {
        final int priority;
        final Task lower;
        final Queue inbox = new Queue();
        boolean waiting, held;
        Task(Task lower) { this.lower = lower; priority = lower == null ? 0 : lower.priority + 1; }

        abstract Task step(Packet packet);

        Task turn() {
            if (held || (waiting && inbox.first == null)) return lower;
            if (!waiting) return step(null);
            waiting = false;
            return step(inbox.take());
        }

        Task await() { waiting = true; return this; }
        Task hold() { holds++; held = true; return lower; }
        Task release(Task other) { other.held = false; return other.priority > priority ? other : this; }

        Task send(Packet packet, Task target) {
            sent++;
            packet.peer = this;
            target.inbox.put(packet);
            return target.priority > priority ? target : this;
        }
    }

    static final class Idler extends Task {
        final List<Task> devices = new ArrayList<>();
        private int remaining, seed = 1;
        Idler(int count) { super(null); remaining = count; }

        @Override Task step(Packet packet) {
            if (--remaining == 0) return hold();
            seed = (seed * 1021 + 12347) % 1048573;
            return release(devices.get(seed % 2));
        }
    }

    static final class Worker extends Task {
        final List<Task> handlers = new ArrayList<>();
        private int side, letter;
        Worker(Task lower) { super(lower); }

        @Override Task step(Packet packet) {
            if (packet == null) return await();
            side = 1 - side;
            packet.datum = 0;
            for (int i = 0; i < 4; i++) {
                letter = letter % 26 + 1;
                packet.data[i] = 64 + letter;
            }
            return send(packet, handlers.get(side));
        }
    }

    static final class Handler extends Task {
        private final Queue jobs = new Queue(), buffers = new Queue();
        Handler(Task lower) { super(lower); }

        @Override Task step(Packet packet) {
            if (packet != null) (packet.isWork ? jobs : buffers).put(packet);
            Packet job = jobs.first;
            if (job == null) return await();
            if (job.datum == 4) return send(jobs.take(), job.peer);
            Packet buffer = buffers.take();
            if (buffer == null) return await();
            buffer.datum = job.data[job.datum++];
            return send(buffer, buffer.peer);
        }
    }

    static final class Device extends Task {
        private Packet pending;
        int digest;
        Device(Task lower) { super(lower); }

        @Override Task step(Packet packet) {
            if (packet != null) {
                pending = packet;
                digest = (digest * 31 + packet.datum) % 1000003;
                return hold();
            }
            Packet done = pending;
            if (done == null) return await();
            pending = null;
            return send(done, done.peer);
        }
    }

    static void connect(Idler idler, Worker worker, Handler handler, Device device) {
        idler.devices.add(device);
        worker.handlers.add(handler);
        handler.send(new Packet(true), worker);
        for (int i = 0; i < 3; i++) device.send(new Packet(false), handler);
    }

    static String run(int count) {
        Idler idler = new Idler(count);
        Worker worker = new Worker(idler);
        Handler handlerA = new Handler(worker), handlerB = new Handler(handlerA);
        Device deviceA = new Device(handlerB), deviceB = new Device(deviceA);
        connect(idler, worker, handlerA, deviceA);
        connect(idler, worker, handlerB, deviceB);
        Task task = deviceB;
        while (task != null) task = task.turn();
        return sent + " sent, " + holds + " holds, digest " + (deviceA.digest + deviceB.digest);
    }

    public static void main(String[] args) {
        String result = run(1000000);
        System.out.println(result);
        if (!result.equals("2325898 sent, 930355 holds, digest 1589418")) throw new AssertionError("wrong result");
    }
}
