import com.typesafe.config.Config;
import com.typesafe.config.ConfigException;
import com.typesafe.config.ConfigFactory;
import com.typesafe.config.ConfigRenderOptions;
import com.typesafe.config.ConfigValueFactory;
import java.io.File;
import java.io.PrintStream;
import java.util.concurrent.TimeUnit;

/** Prints a line of JSON for each of 0.conf, 1.conf and so on: its meaning, or null if refused. */
class Reference {
  public static void main(String[] arguments) throws Exception {
    PrintStream out = new PrintStream(System.out, true, "UTF-8");
    for (int index = 0; ; index++) {
      File file = new File(arguments[0], index + ".conf");
      if (!file.exists()) return;
      try {
        out.println(render(ConfigFactory.parseFile(file).resolve()));
      } catch (ConfigException.BugOrBroken crash) {
        out.println("\"crash\"");
      } catch (ConfigException | NullPointerException refusal) {
        // Version 1.3.1 trips over its own error message for an empty key.
        out.println("null");
      }
    }
  }

  private static String render(Config config) {
    if (config.hasPath("duration")) return "" + config.getDuration("duration", TimeUnit.NANOSECONDS);
    if (config.hasPath("bytes")) return "" + config.getBytes("bytes");
    // Rebuilt first, or numbers would be printed as they were written, which may not be JSON.
    return ConfigValueFactory.fromMap(config.root().unwrapped()).render(ConfigRenderOptions.concise());
  }
}
