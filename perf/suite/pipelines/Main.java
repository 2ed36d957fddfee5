// Sends numbers through chains of map, filter and reduce, with lambdas that are composed and that capture variables.
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;

final class Main {
    static IntUnaryOperator adding(int amount) { return n -> n + amount; }
    static IntUnaryOperator scaling(int factor) { return n -> n * factor % 10007; }

    static int runRound(int[] numbers, int round) {
        IntUnaryOperator scramble = adding(round).andThen(scaling(37)).andThen(adding(3));
        int divisor = 2 + round % 3;
        int[] seen = {0};
        int sum = IntStream.of(numbers)
            .map(scramble)
            .filter(n -> n % divisor != 0)
            .map(n -> { seen[0]++; return n * n % 1009; })
            .filter(n -> n > 100)
            .reduce(0, Integer::sum);
        return IntStream.of(numbers).anyMatch(n -> scramble.applyAsInt(n) == round) ? sum + seen[0] : sum;
    }

    static String run(int rounds) {
        int[] numbers = IntStream.range(0, 2000).map(n -> n * 7 % 2003).toArray();
        int digest = 0;
        for (int round = 0; round < rounds; round++) digest = (digest * 31 + runRound(numbers, round)) % 1000003;
        return "digest " + digest;
    }

    public static void main(String[] args) {
        String result = run(1000);
        System.out.println(result);
        if (!result.equals("digest 229874")) throw new AssertionError("wrong result");
    }
}
