// The 10,000th prime, from a sieve of lazy streams. Needs a deep stack: java -Xss64m.
import java.util.function.Supplier;

final class Main {
    record Stream(int head, Supplier<Stream> tail) {
        Stream rest() { return tail.get(); }
    }

    static Stream countFrom(int n) { return new Stream(n, () -> countFrom(n + 1)); }

    static Stream sift(int prime, Stream source) {
        while (source.head % prime == 0) source = source.rest();
        Stream kept = source;
        return new Stream(kept.head, () -> sift(prime, kept.rest()));
    }

    static Stream sieve(Stream source) {
        return new Stream(source.head, () -> sieve(sift(source.head, source.rest())));
    }

    static int nth(Stream stream, int n) {
        for (int i = 1; i < n; i++) stream = stream.rest();
        return stream.head;
    }

    public static void main(String[] args) {
        String result = String.valueOf(nth(sieve(countFrom(2)), 10000));
        System.out.println(result);
        if (!result.equals("104729")) throw new AssertionError("wrong result");
    }
}
