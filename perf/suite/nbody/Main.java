// A star and four planets under gravity. Prints the total energy before and after.
import java.util.Locale;

final class Main {
    static final class Body {
        final double mass;
        double x, y, z, vx, vy, vz;
        Body(double distance, double speed, double mass) {
            x = distance;
            z = distance / 50;
            vy = speed;
            this.mass = mass;
        }
    }

    static void advance(Body[] bodies, double dt) {
        for (int i = 0; i < bodies.length; i++) {
            Body a = bodies[i];
            for (int j = i + 1; j < bodies.length; j++) {
                Body b = bodies[j];
                double dx = b.x - a.x, dy = b.y - a.y, dz = b.z - a.z;
                double square = dx * dx + dy * dy + dz * dz;
                double pull = dt / (square * Math.sqrt(square));
                a.vx += dx * b.mass * pull;
                a.vy += dy * b.mass * pull;
                a.vz += dz * b.mass * pull;
                b.vx -= dx * a.mass * pull;
                b.vy -= dy * a.mass * pull;
                b.vz -= dz * a.mass * pull;
            }
        }
        for (Body body : bodies) {
            body.x += dt * body.vx;
            body.y += dt * body.vy;
            body.z += dt * body.vz;
        }
    }

    static double totalEnergy(Body[] bodies) {
        double energy = 0;
        for (int i = 0; i < bodies.length; i++) {
            Body a = bodies[i];
            energy += a.mass * (a.vx * a.vx + a.vy * a.vy + a.vz * a.vz) / 2;
            for (int j = i + 1; j < bodies.length; j++) {
                Body b = bodies[j];
                double dx = b.x - a.x, dy = b.y - a.y, dz = b.z - a.z;
                energy -= a.mass * b.mass / Math.sqrt(dx * dx + dy * dy + dz * dz);
            }
        }
        return energy;
    }

    static String simulate(int steps) {
        Body[] bodies = new Body[5];
        bodies[0] = new Body(0, 0, 40);
        for (int i = 1; i <= 4; i++) {
            double distance = 2.5 * i * i + 2;
            bodies[i] = new Body(distance, Math.sqrt(40 / distance), 0.04 / i);
        }
        double before = totalEnergy(bodies);
        for (int step = 0; step < steps; step++) advance(bodies, 0.01);
        return String.format(Locale.ROOT, "%.9f %.9f", before, totalEnergy(bodies));
    }

    public static void main(String[] args) {
        String result = simulate(800000);
        System.out.println(result);
        if (!result.equals("-0.226846277 -0.226843143")) throw new AssertionError("wrong result");
    }
}
