// Traces rays among mirrored spheres. Nearly every operation makes a small vector that dies at once.
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;

final class Main {
    record Vector(double x, double y, double z) {
        Vector plus(Vector v) { return new Vector(x + v.x, y + v.y, z + v.z); }
        Vector minus(Vector v) { return new Vector(x - v.x, y - v.y, z - v.z); }
        Vector times(double k) { return new Vector(x * k, y * k, z * k); }
        double dot(Vector v) { return x * v.x + y * v.y + z * v.z; }
        Vector unit() { return times(1 / Math.sqrt(dot(this))); }
    }

    record Ray(Vector origin, Vector direction) { }

    record Sphere(Vector centre, Vector colour) {
        double distance(Ray ray) {
            Vector offset = centre.minus(ray.origin);
            double along = offset.dot(ray.direction);
            double square = 1 - offset.dot(offset) + along * along;
            return square < 0 ? -1 : along - Math.sqrt(square);
        }
    }

    static Vector trace(List<Sphere> scene, Ray ray, int bounces) {
        Sphere hit = null;
        double nearest = 1000;
        for (Sphere sphere : scene) {
            double distance = sphere.distance(ray);
            if (distance > 0.001 && distance < nearest) { hit = sphere; nearest = distance; }
        }
        if (hit == null) return new Vector(0.2, 0.3, 0.5).times(1 + ray.direction.y);
        Vector point = ray.origin.plus(ray.direction.times(nearest));
        Vector normal = point.minus(hit.centre);
        Vector lit = hit.colour.times(Math.max(0.1, normal.dot(new Vector(5, 9, -3).minus(point).unit())));
        if (bounces == 0) return lit;
        Vector mirrored = ray.direction.minus(normal.times(2 * normal.dot(ray.direction)));
        return lit.plus(trace(scene, new Ray(point, mirrored), bounces - 1).times(0.5));
    }

    static String render(int size) {
        var scene = new ArrayList<Sphere>();
        for (int i = 0; i < 9; i++) {
            Vector centre = new Vector(i % 3 * 2.1 - 2.1, i / 3 * 2.1 - 2.1, 6 + i % 2);
            scene.add(new Sphere(centre, new Vector(i / 9.0, 0.5, 0.25)));
        }
        Vector eye = new Vector(0, 0, 0), sum = eye;
        for (int row = 0; row < size; row++) {
            for (int column = 0; column < size; column++) {
                Vector direction = new Vector((double) column / size - 0.5, (double) row / size - 0.5, 1).unit();
                sum = sum.plus(trace(scene, new Ray(eye, direction), 3));
            }
        }
        return String.format(Locale.ROOT, "%.2f %.2f %.2f", sum.x, sum.y, sum.z);
    }

    public static void main(String[] args) {
        String result = render(600);
        System.out.println(result);
        if (!result.equals("99382.71 135317.50 142110.90")) throw new AssertionError("wrong result");
    }
}
