import edu.stanford.nlp.trees.MemoryTreebank;
import edu.stanford.nlp.trees.Tree;
import edu.stanford.nlp.trees.tregex.TregexMatcher;
import edu.stanford.nlp.trees.tregex.TregexPattern;

/** For search.py. Given a file, a number of rounds and patterns, prints each one's count and best seconds. */
public class TregexQueries {
  public static void main(String[] arguments) {
    MemoryTreebank trees = new MemoryTreebank(new TregexPattern.TRegexTreeReaderFactory(), "UTF-8");
    trees.loadPath(arguments[0]);
    for (int at = 2; at < arguments.length; at++) {
      TregexPattern pattern = TregexPattern.compile(arguments[at]);
      long count = 0, best = Long.MAX_VALUE;
      for (int round = 0; round < Integer.parseInt(arguments[1]); round++) {
        long start = System.nanoTime();
        count = 0;
        for (Tree tree : trees) {
          for (TregexMatcher matcher = pattern.matcher(tree); matcher.findNextMatchingNode(); ) {
            count++;
          }
        }
        best = Math.min(best, System.nanoTime() - start);
      }
      System.out.println(count + " " + best / 1e9);
    }
  }
}
