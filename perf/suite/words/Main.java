// Writes a text of made-up words, counts them in a hash map, and builds a report of them by frequency.
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;

final class Main {
    static String compose(int seed, int words) {
        String[] syllables = "ka lo mi ren tu sha vor ne pli do gar we".split(" ");
        var text = new StringBuilder();
        for (int i = 0; i < words; i++) {
            if (i > 0) text.append(' ');
            for (int part = 0; part <= i % 4; part++) {
                seed = (seed * 1021 + 12347) % 1048573;
                text.append(syllables[seed % 12]);
            }
        }
        return text.toString();
    }

    static Map<String, Integer> tally(String text) {
        var counts = new HashMap<String, Integer>();
        for (String word : text.split(" ")) counts.merge(word, 1, Integer::sum);
        return counts;
    }

    static String report(Map<String, Integer> counts) {
        var words = new ArrayList<>(counts.keySet());
        words.sort((a, b) -> counts.get(a).equals(counts.get(b)) ? a.compareTo(b) : counts.get(b) - counts.get(a));
        var report = new StringBuilder();
        for (String word : words) {
            report.append(word.toUpperCase(Locale.ROOT)).append(": ").append(counts.get(word)).append('\n');
        }
        return report.toString();
    }

    static String run(int rounds) {
        int digest = 0;
        for (int round = 1; round <= rounds; round++) {
            String report = report(tally(compose(round, 40000)));
            for (int i = 0; i < report.length(); i++) digest = (digest * 31 + report.charAt(i)) % 1000003;
        }
        return "digest " + digest;
    }

    public static void main(String[] args) {
        String result = run(6);
        System.out.println(result);
        if (!result.equals("digest 367967")) throw new AssertionError("wrong result");
    }
}
